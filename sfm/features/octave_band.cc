#include "sfm/features/octave_band.h"

#include <sys/mman.h>

#include <Eigen/LU>

namespace ekfsfm::sift {
namespace {

constexpr double kBaseScale = 1.6;
constexpr int kBorder = 5;
constexpr float kMaxCurvatureRatio = 10;

double ScaleOfLevel(double level) {
  return kBaseScale * std::exp2(level / static_cast<double>(kScales));
}
Blur BlurBetween(double from, double to) { return Blur(std::sqrt(to * to - from * from)); }

// The one at an index leads from that level to the next. They are the same in every octave.
const std::vector<Blur>& BlursBetweenLevels() {
  static const std::vector<Blur> blurs = [] {
    std::vector<Blur> steps;
    for (int level = 1; level < kLevels; ++level)
      steps.push_back(BlurBetween(ScaleOfLevel(level - 1), ScaleOfLevel(level)));
    return steps;
  }();
  return blurs;
}

// With small pages, every row of a patch is on another one. A refusal costs only speed.
void AskForHugePages([[maybe_unused]] const cv::Mat& storage) {
#ifdef MADV_HUGEPAGE
  constexpr int kHugePage = 2 << 20;
  std::uint8_t* first = cv::alignPtr(storage.data, kHugePage);
  if (storage.dataend - first >= kHugePage)
    madvise(first, (storage.dataend - first) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace

Blur BlurToFirstLevel(double present) { return BlurBetween(present, kBaseScale); }

void RowBuffer::Allocate(int width, int rows, int mask) {
  // An odd number of cache lines, so that a column does not map to one cache set.
  stride_ = (((width + 2 * kRowMargin + 15) / 16) | 1) * 16;
  if (storage_.rows < rows || storage_.cols < stride_) {
    storage_.create(rows, stride_, CV_32F);
    AskForHugePages(storage_);
    storage_.setTo(0);
  }
  first_ = storage_.ptr<float>() + kRowMargin;
  mask_ = mask;
}

float* OctaveBand::Row(int level, int y) const {
  if (level == kInput) return input_.Row(y);
  const bool is_kept = level >= 1 && level <= kScales && y >= rows_.start && y < rows_.end;
  return (is_kept ? octave_->planes[level - 1] : transient_[level]).Row(y);
}

void OctaveBand::BlurInto(int level, int y, const Blur& blur) {
  std::array<const float*, 2 * kMaxBlurRadius + kStripRows> in_rows = {};
  std::array<float*, kStripRows> scratch_rows = {};
  std::array<float*, kStripRows> out_rows = {};
  for (int i = 0; i < 2 * blur.radius + kStripRows; ++i) {
    in_rows[i] = Row(level - 1, std::clamp(y - blur.radius + i, 0, octave_->size.height - 1));
  }
  for (int i = 0; i < kStripRows; ++i) {
    scratch_rows[i] = scratch_.Row(i);
    out_rows[i] = Row(level, y + i);
  }
  BlurStrip(blur, in_rows.data(), scratch_rows.data(), out_rows.data(), octave_->size.width);
}

void OctaveBand::Build(const Octave& octave, cv::Range rows, const OctaveSource& source,
                       float min_contrast) {
  octave_ = &octave;
  rows_ = rows;
  extrema_.clear();
  const cv::Size size = octave.size;
  for (RowBuffer& difference : differences_) difference.HoldLatest(size.width, 4);
  input_.HoldLatest(size.width, 16);
  scratch_.HoldLatest(size.width, kStripRows);
  // Each must span the radii of all the blurs after it.
  constexpr std::array<int, kLevels> kRowsHeld = {64, 64, 64, 32, 32, kStripRows};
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
    if (level > 0 || source.blur) input_done = std::max(0, input_done - blur_into(level).radius);
  }
  // Brings a level up to row `end`, pulling what it needs from the level below.
  const std::function<void(int, int)> advance = [&](int level, int end) {
    for (int& y = done[level]; y < end;) {
      if (level == 0 && !source.blur) {
        source.read(y, Row(0, y), scratch_.Row(0));
        ++y;
        continue;
      }
      const int needed = std::min(y + kStripRows + blur_into(level).radius, size.height);
      if (level > 0) advance(level - 1, needed);
      for (; level == 0 && input_done < needed; ++input_done)
        source.read(input_done, Row(kInput, input_done), scratch_.Row(0));
      BlurInto(level, y, blur_into(level));
      y += kStripRows;
    }
  };
  for (int y = compared.start; y < compared.end; ++y) {
    advance(kLevels - 1, y + 1);
    for (int level = 0; level + 1 < kLevels; ++level) {
      SubtractRows(Row(level + 1, y), Row(level, y), differences_[level].Row(y), size.width);
    }
    if (y > std::max(rows.start, kBorder) && y <= size.height - kBorder)
      SearchRow(y - 1, min_contrast);
  }
}

void OctaveBand::SearchRow(int y, float min_contrast) {
  DifferenceRows rows = {};
  for (int i = 0; i < std::ssize(rows); ++i) rows[i] = differences_[i / 3].Row(y - 1 + i % 3);
  FindExtrema(rows, kBorder, octave_->size.width - kBorder, min_contrast, columns_);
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
void OctaveBand::Localise(std::span<const float* const, 9> rows, Extremum extremum) {
  const int column = static_cast<int>(extremum.x);
  const auto at = [&](int dx, int dy, int ds) { return rows[4 + 3 * ds + dy][column + dx]; };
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
  extremum.scale =
      static_cast<float>(ScaleOfLevel(static_cast<float>(extremum.level) + offset.z()));
  extremum.contrast = std::abs(twice + gradient.dot(offset)) / 2;
  // Flaws of the lens and the shutter are the same along a blob and across it.
  constexpr float kRoundShare = 0.15F;
  extremum.elongation = Elongation((1 - kRoundShare) * hessian.topLeftCorner<2, 2>() +
                                   kRoundShare * (xx + yy) / 2 * Eigen::Matrix2f::Identity());
  extrema_.push_back(extremum);
}

}  // namespace ekfsfm::sift
