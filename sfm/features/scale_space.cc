#include "ekfsfm/sfm/features/scale_space.h"

#include <sys/mman.h>

#include <Eigen/LU>

namespace ekfsfm::sift {
namespace {

constexpr double kBaseScale = 1.6;
constexpr double kCameraBlur = 0.5;  // Assumed of the input, in its pixels.
constexpr int kBorder = 5;
constexpr int kMinOctaveSide = 24;
constexpr float kMaxCurvatureRatio = 10;

double ScaleOfLevel(double level) { return kBaseScale * std::exp2(level / 3); }
Blur BlurBetween(double from, double to) { return Blur(std::sqrt(to * to - from * from)); }

// Bilinear, with pixel centres aligned: output x lies at input x / 2 - 0.25.
void UpsampleRow(const cv::Mat& grey, int y, float* mixed, float* row) {
  const auto* near = grey.ptr<std::uint8_t>(y / 2);
  const auto* far =
      grey.ptr<std::uint8_t>(std::clamp(y / 2 + (y % 2 == 0 ? -1 : 1), 0, grey.rows - 1));
  const std::ptrdiff_t width = grey.cols;
  for (std::ptrdiff_t x = 0; x < width; ++x) {
    mixed[x] = static_cast<float>(3 * near[x] + far[x]) * (1.F / (16 * 255));
  }
  mixed[-1] = mixed[0];
  mixed[width] = mixed[width - 1];
  for (std::ptrdiff_t x = 0; x < width; ++x) {
    row[2 * x] = 3 * mixed[x] + mixed[x - 1];
    row[2 * x + 1] = 3 * mixed[x] + mixed[x + 1];
  }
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

void ScaleSpace::Build(const cv::Mat& grey, bool upsample, float min_contrast) {
  min_contrast_ = min_contrast;
  extrema_.clear();
  cv::Size size = grey.size() * (upsample ? 2 : 1);
  for (int index = 0; std::min(size.width, size.height) >= kMinOctaveSide; ++index, size /= 2) {
    if (index == std::ssize(octaves_)) octaves_.emplace_back();
    octaves_[index].size = size;
    const std::ptrdiff_t width = size.width;
    if (index > 0) {
      const RowBuffer& finer = octaves_[index - 1].planes.back();
      const auto every_other = [&](int y, float* row) {
        const float* from = finer.Row(2 * y);
        for (std::ptrdiff_t x = 0; x < width; ++x) row[x] = from[2 * x];
      };
      BuildOctave(index, every_other, nullptr);
      continue;
    }
    const auto from_image = [&](int y, float* row) {
      if (upsample) return UpsampleRow(grey, y, scratch_.Row(0), row);
      const auto* from = grey.ptr<std::uint8_t>(y);
      for (std::ptrdiff_t x = 0; x < width; ++x) row[x] = static_cast<float>(from[x]) * (1.F / 255);
    };
    const Blur blur = BlurBetween(kCameraBlur * (upsample ? 2 : 1), kBaseScale);
    BuildOctave(index, from_image, &blur);
  }
}

void ScaleSpace::BlurInto(const Blur& blur, const RowBuffer& in, const RowBuffer& out, int y,
                          cv::Size size) {
  std::array<const float*, 2 * kMaxBlurRadius + kStripRows> in_rows = {};
  std::array<float*, kStripRows> scratch_rows = {};
  std::array<float*, kStripRows> out_rows = {};
  for (int i = 0; i < 2 * blur.radius + kStripRows; ++i) {
    in_rows[i] = in.Row(std::clamp(y - blur.radius + i, 0, size.height - 1));
  }
  for (int i = 0; i < kStripRows; ++i) {
    scratch_rows[i] = scratch_.Row(i);
    out_rows[i] = out.Row(y + i);
  }
  BlurStrip(blur, in_rows.data(), scratch_rows.data(), out_rows.data(), size.width);
}

void ScaleSpace::BuildOctave(int index, const RowSource& source, const Blur* first_blur) {
  Octave& octave = octaves_[index];
  const cv::Size size = octave.size;
  for (RowBuffer& plane : octave.planes) plane.HoldAll(size.width, size.height);
  for (RowBuffer& difference : differences_) difference.HoldLatest(size.width, 4);
  input_.HoldLatest(size.width, 16);
  scratch_.HoldLatest(size.width, kStripRows);
  // Each must span the radii of all the blurs after it.
  transient_[0].HoldLatest(size.width, 64);
  transient_[1].HoldLatest(size.width, 32);
  transient_[2].HoldLatest(size.width, kStripRows);
  const auto level_rows = [&](int level) -> const RowBuffer& {
    if (level == 0) return transient_[0];
    return level <= kScales ? octave.planes[level - 1] : transient_[level - kScales];
  };
  std::vector<Blur> blurs = {first_blur != nullptr ? *first_blur : Blur(1)};
  for (int level = 1; level < kLevels; ++level) {
    blurs.push_back(BlurBetween(ScaleOfLevel(level - 1), ScaleOfLevel(level)));
  }

  int input_done = 0;
  std::array<int, kLevels> done = {};
  // Brings a level up to `rows`, pulling what it needs from the level below.
  const std::function<void(int, int)> advance = [&](int level, int rows) {
    for (int& y = done[level]; y < std::min(rows, size.height);) {
      const int needed = std::min(y + kStripRows + blurs[level].radius, size.height);
      if (level == 0 && first_blur == nullptr) {
        source(y, level_rows(0).Row(y));
        ++y;
        continue;
      }
      if (level > 0) advance(level - 1, needed);
      for (; level == 0 && input_done < needed; ++input_done)
        source(input_done, input_.Row(input_done));
      BlurInto(blurs[level], level > 0 ? level_rows(level - 1) : input_, level_rows(level), y,
               size);
      y += kStripRows;
    }
  };
  for (int y = 0; y < size.height; ++y) {
    advance(kLevels - 1, y + 1);
    for (int level = 0; level + 1 < kLevels; ++level) {
      SubtractRows(level_rows(level + 1).Row(y), level_rows(level).Row(y),
                   differences_[level].Row(y), size.width);
    }
    if (y > kBorder && y <= size.height - kBorder) SearchRow(index, y - 1);
  }
}

void ScaleSpace::SearchRow(int octave, int y) {
  DifferenceRows rows = {};
  for (int i = 0; i < std::ssize(rows); ++i) rows[i] = differences_[i / 3].Row(y - 1 + i % 3);
  FindExtrema(rows, kBorder, octaves_[octave].size.width - kBorder, min_contrast_, columns_);
  for (int level = 1; level <= kScales; ++level) {
    for (const int x : columns_[level - 1]) {
      Localise(std::span(rows).subspan(3 * (level - 1)).first<9>(), {.x = static_cast<float>(x),
                                                                     .y = static_cast<float>(y),
                                                                     .octave = octave,
                                                                     .level = level});
    }
  }
}

// Fits a quadratic to the 27 values, and drops edges and fits that leave their cell.
void ScaleSpace::Localise(std::span<const float* const, 9> rows, Extremum extremum) {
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
  extrema_.push_back(extremum);
}

PlaneView ScaleSpace::Plane(const Extremum& extremum) const {
  const Octave& octave = octaves_[extremum.octave];
  const RowBuffer& plane = octave.planes[extremum.level - 1];
  return {plane.Row(0), octave.size.width, octave.size.height, plane.Stride()};
}

}  // namespace ekfsfm::sift
