#include "sfm/features/scale_space.h"

#include "sfm/parallel.h"

namespace ekfsfm::sift {
namespace {

constexpr double kCameraBlur = 0.5;  // Assumed of the input, in its pixels.
constexpr int kMinOctaveSide = 24;
// Each border between bands costs as much as 40 more rows.
constexpr int kMinBandRows = 350;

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

OctaveSource FromImage(const cv::Mat& grey, bool upsample) {
  const auto read = [&grey, upsample](int y, float* row, float* scratch) {
    if (upsample) return UpsampleRow(grey, y, scratch, row);
    const auto* from = grey.ptr<std::uint8_t>(y);
    std::transform(from, from + grey.cols, row, [](float value) { return value * (1.F / 255); });
  };
  return {read, BlurToFirstLevel(kCameraBlur * (upsample ? 2 : 1))};
}

OctaveSource FromFinerOctave(const Octave& finer) {
  return {[&finer](int y, float* row, float* /*scratch*/) {
    const float* from = finer.planes.back().Row(2 * y);
    const std::ptrdiff_t width = finer.size.width / 2;
    for (std::ptrdiff_t x = 0; x < width; ++x) row[x] = from[2 * x];
  }};
}

}  // namespace

void ScaleSpace::Build(const cv::Mat& grey, bool upsample, float min_contrast, int threads) {
  extrema_.clear();
  cv::Size size = grey.size() * (upsample ? 2 : 1);
  for (int index = 0; std::min(size.width, size.height) >= kMinOctaveSide; ++index, size /= 2) {
    if (index == std::ssize(octaves_)) octaves_.emplace_back();
    Octave& octave = octaves_[index];
    octave.index = index;
    octave.size = size;
    for (RowBuffer& plane : octave.planes) plane.HoldAll(size.width, size.height);
    const OctaveSource source =
        index == 0 ? FromImage(grey, upsample) : FromFinerOctave(octaves_[index - 1]);

    const size_t bands = std::clamp(size.height / kMinBandRows, 1, threads);
    bands_.resize(std::max(bands_.size(), bands));
    ForEachPart(size.height, bands, [&](size_t band, size_t begin, size_t end) {
      bands_[band].Build(octave, {static_cast<int>(begin), static_cast<int>(end)}, source,
                         min_contrast);
    });
    for (const OctaveBand& band : std::span(bands_).first(bands))
      extrema_.insert(extrema_.end(), band.Extrema().begin(), band.Extrema().end());
  }
}

PlaneView ScaleSpace::Plane(const Extremum& extremum) const {
  const Octave& octave = octaves_[extremum.octave];
  const RowBuffer& plane = octave.planes[extremum.level - 1];
  return {plane.Row(0), octave.size.width, octave.size.height, plane.Stride()};
}

}  // namespace ekfsfm::sift
