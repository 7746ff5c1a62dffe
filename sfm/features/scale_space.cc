#include "sfm/features/scale_space.h"

#include "sfm/util/parallel.h"

namespace ekfsfm::sift {
namespace {

constexpr double kCameraBlur = 0.5;  // Assumed of the input, in its pixels.
constexpr int kMinOctaveSide = 24;
// Each border between bands costs as much as 40 more rows.
constexpr int kMinBandRows = 350;

OctaveSource FromImage(const cv::Mat& grey, bool upsample) {
  const auto read = [&grey, upsample](int y, Shade* row, Shade* scratch) {
    if (upsample) {
      const int far = std::clamp(y / 2 + (y % 2 == 0 ? -1 : 1), 0, grey.rows - 1);
      return DoubleRow(grey.ptr(y / 2), grey.ptr(far), scratch, row, grey.cols);
    }
    std::transform(grey.ptr(y), grey.ptr(y) + grey.cols, row, [](std::uint8_t level) {
      return static_cast<Shade>(level * kShadesPerGreyLevel);
    });
  };
  return {read, BlurToFirstLevel(kCameraBlur * (upsample ? 2 : 1))};
}

OctaveSource FromFinerOctave(const Octave& finer) {
  return {[&finer](int y, Shade* row, Shade* /*scratch*/) {
    const Shade* from = finer.Row(kScales, 2 * y);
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
    octave.planes.HoldAll(size.width, kScales * size.height);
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
  return {octave.Row(extremum.level, 0), octave.size.width, octave.size.height,
          octave.planes.Stride()};
}

}  // namespace ekfsfm::sift
