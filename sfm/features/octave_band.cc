#include "sfm/features/octave_band.h"

#include <sys/mman.h>

#include <Eigen/LU>

namespace ekfsfm::sift {
namespace {

constexpr float kBaseScale = 1.6F;
constexpr int kBorder = 5;
constexpr float kMaxCurvatureRatio = 10;

float ScaleOfLevel(float level) { return kBaseScale * std::exp2(level / kScales); }

// The one at an index leads from that level to the next. They are the same in every octave.
const std::vector<Blur>& BlursBetweenLevels() {
  static const std::vector<Blur> blurs = [] {
    std::vector<Blur> steps;
    for (int level = 1; level < kLevels; ++level) {
      const auto to = static_cast<float>(level);
      steps.emplace_back(ScaleOfLevel(to - 1), ScaleOfLevel(to));
    }
    return steps;
  }();
  return blurs;
}

// With small pages, every row of a patch is on another one. A refusal costs only speed.
cv::Mat InHugePages(int count) {
#ifdef MADV_HUGEPAGE
  constexpr int kPerPage = (2 << 20) / sizeof(Shade);
  if (count > kPerPage * 3 / 4) {
    const int pages = (count + kPerPage / 4) / kPerPage;
    // What lies outside the part that is returned is never touched, and takes no memory.
    cv::Mat room(1, count + 2 * kPerPage, CV_16U);
    auto* first = cv::alignPtr(room.ptr<Shade>(), kPerPage * sizeof(Shade));
    madvise(first, sizeof(Shade) * pages * kPerPage, MADV_HUGEPAGE);
    const auto skipped = static_cast<int>(first - room.ptr<Shade>());
    return room.colRange(skipped, skipped + count);
  }
#endif
  return cv::Mat1w(1, count);
}

}  // namespace

Blur BlurToFirstLevel(double present) { return {present, kBaseScale}; }

void RowBuffer::Allocate(int width, int rows, int mask) {
  // An odd number of cache lines, so that a column does not map to one cache set.
  stride_ = (((width + 2 * kRowMargin + 31) / 32) | 1) * 32;
  if (storage_.cols < rows * stride_) storage_ = InHugePages(rows * stride_);
  first_ = storage_.ptr<Shade>() + kRowMargin;
  mask_ = mask;
}

Shade* OctaveBand::Row(int level, int y) const {
  if (level == kInput) return input_.Row(y);
  const bool is_kept = level >= 1 && level <= kScales && y >= rows_.start && y < rows_.end;
  return is_kept ? octave_->Row(level, y) : transient_[level].Row(y);
}

Difference* OctaveBand::DifferenceRow(int level, int y) const {
  return reinterpret_cast<Difference*>(differences_[level].Row(y));
}

void OctaveBand::BlurInto(int level, int y, const Blur& blur) {
  TapRows in = {};
  for (int i = -blur.taps; i <= blur.taps; ++i)
    in[blur.taps + i] = Row(level - 1, std::clamp(y + i * blur.step, 0, octave_->size.height - 1));
  BlurRow(blur, in, scratch_.Row(0), Row(level, y), octave_->size.width);
}

void OctaveBand::Build(const Octave& octave, cv::Range rows, const OctaveSource& source,
                       float min_contrast) {
  octave_ = &octave;
  rows_ = rows;
  extrema_.clear();
  const cv::Size size = octave.size;
  for (RowBuffer& difference : differences_) difference.HoldLatest(size.width, 4);
  input_.HoldLatest(size.width, 16);
  scratch_.HoldLatest(size.width, 1);
  // Each must span the reaches of all the blurs after it.
  constexpr std::array<int, kLevels> kRowsHeld = {32, 32, 32, 32, 32, 1};
  for (int level = 0; level < kLevels; ++level)
    transient_[level].HoldLatest(size.width, kRowsHeld[level]);
  const auto blur_into = [&, &between = BlursBetweenLevels()](int level) -> const Blur& {
    return level == 0 ? *source.blur : between[level - 1];
  };

  // The search looks one row beyond the band, and each blur further.
  const cv::Range compared = cv::Range(rows.start - 1, rows.end + 1) & cv::Range(0, size.height);
  std::array<int, kLevels> done = {};
  int input_done = compared.start;
  for (int level = kLevels - 1; level >= 0; --level) {
    done[level] = input_done;
    if (level > 0 || source.blur) input_done = std::max(0, input_done - blur_into(level).Reach());
  }
  // Brings a level up to row `end`, pulling what it needs from the level below.
  const std::function<void(int, int)> advance = [&](int level, int end) {
    for (int& y = done[level]; y < end; ++y) {
      if (level == 0 && !source.blur) {
        source.read(y, Row(0, y), scratch_.Row(0));
        continue;
      }
      const int needed = std::min(y + 1 + blur_into(level).Reach(), size.height);
      if (level > 0) advance(level - 1, needed);
      for (; level == 0 && input_done < needed; ++input_done)
        source.read(input_done, Row(kInput, input_done), scratch_.Row(0));
      BlurInto(level, y, blur_into(level));
    }
  };
  for (int y = compared.start; y < compared.end; ++y) {
    advance(kLevels - 1, y + 1);
    std::array<const Shade*, kLevels> levels = {};
    std::array<Difference*, kLevels - 1> differences = {};
    for (int level = 0; level < kLevels; ++level) levels[level] = Row(level, y);
    for (int level = 0; level + 1 < kLevels; ++level) differences[level] = DifferenceRow(level, y);
    SubtractLevels(levels, differences, size.width);
    if (y > std::max(rows.start, kBorder) && y <= size.height - kBorder)
      SearchRow(y - 1, static_cast<Difference>(min_contrast * kShadeRange));
  }
}

void OctaveBand::SearchRow(int y, Difference threshold) {
  DifferenceRows rows = {};
  for (int i = 0; i < std::ssize(rows); ++i) rows[i] = DifferenceRow(i / 3, y - 1 + i % 3);
  FindExtrema(rows, kBorder, octave_->size.width - kBorder, threshold, columns_);
  for (int level = 1; level <= kScales; ++level) {
    for (const int x : columns_[level - 1]) {
      Localise(std::span(rows).subspan(3 * (level - 1)).first<9>(), {.x = static_cast<float>(x),
                                                                     .y = static_cast<float>(y),
                                                                     .octave = octave_->index,
                                                                     .level = level});
    }
  }
}

// Fits a quadratic to the 27 values, and drops edges and fits that leave their cell.
void OctaveBand::Localise(std::span<const Difference* const, 9> rows, Extremum extremum) {
  const int column = static_cast<int>(extremum.x);
  const auto at = [&](int dx, int dy, int ds) {
    return static_cast<float>(rows[4 + 3 * ds + dy][column + dx]);
  };
  const float twice = 2 * at(0, 0, 0);
  const float xx = at(1, 0, 0) + at(-1, 0, 0) - twice;
  const float yy = at(0, 1, 0) + at(0, -1, 0) - twice;
  const float xy = (at(1, 1, 0) - at(-1, 1, 0) - at(1, -1, 0) + at(-1, -1, 0)) / 4;
  if ((xx + yy) * (xx + yy) * kMaxCurvatureRatio >=
      (kMaxCurvatureRatio + 1) * (kMaxCurvatureRatio + 1) * (xx * yy - xy * xy)) {
    return;
  }
  const float ss = at(0, 0, 1) + at(0, 0, -1) - twice;
  const float xs = (at(1, 0, 1) - at(-1, 0, 1) - at(1, 0, -1) + at(-1, 0, -1)) / 4;
  const float ys = (at(0, 1, 1) - at(0, -1, 1) - at(0, 1, -1) + at(0, -1, -1)) / 4;
  Eigen::Matrix3f hessian;
  hessian << xx, xy, xs, xy, yy, ys, xs, ys, ss;
  const Eigen::Vector3f gradient =
      Eigen::Vector3f(at(1, 0, 0) - at(-1, 0, 0), at(0, 1, 0) - at(0, -1, 0),
                      at(0, 0, 1) - at(0, 0, -1)) /
      2;
  const Eigen::Vector3f offset = -(hessian.inverse() * gradient);
  if (!(offset.array().abs() < Eigen::Array3f(0.7F, 0.7F, 0.8F)).all()) return;
  extremum.x += offset.x();
  extremum.y += offset.y();
  extremum.scale = ScaleOfLevel(static_cast<float>(extremum.level) + offset.z());
  extremum.contrast = std::abs(twice + gradient.dot(offset)) / (2 * kShadeRange);
  // Flaws of the lens and the shutter are the same along a blob and across it.
  constexpr float kRoundShare = 0.15F;
  extremum.elongation = Elongation((1 - kRoundShare) * hessian.topLeftCorner<2, 2>() +
                                   kRoundShare * (xx + yy) / 2 * Eigen::Matrix2f::Identity());
  extrema_.push_back(extremum);
}

}  // namespace ekfsfm::sift
