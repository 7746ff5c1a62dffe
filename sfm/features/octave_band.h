#pragma once

#include <functional>
#include <opencv2/core.hpp>
#include <optional>
#include <span>

#include "sfm/features/features.h"
#include "sfm/features/pyramid_kernels.h"

namespace ekfsfm::sift {

// An extremum of the difference of Gaussians, in its octave's pixels.
struct Extremum {
  float x = 0;
  float y = 0;
  float scale = 0;
  // For intensities from 0 to 1.
  float contrast = 0;
  int octave = 0;
  int level = 0;
  Elongation elongation = {};
};

// Rows with margins, whose values mean nothing. Holds either a whole image, or only its latest
// rows.
class RowBuffer {
 public:
  void HoldAll(int width, int height) { Allocate(width, height, -1); }
  void HoldLatest(int width, int power_of_two) { Allocate(width, power_of_two, power_of_two - 1); }

  [[nodiscard]] Shade* Row(int y) const {
    return first_ + static_cast<size_t>(y & mask_) * stride_;
  }
  [[nodiscard]] int Stride() const { return stride_; }

 private:
  void Allocate(int width, int rows, int mask);

  cv::Mat storage_;
  Shade* first_ = nullptr;
  int stride_ = 0;
  int mask_ = 0;
};

struct Octave {
  // Of levels 1 to kScales.
  [[nodiscard]] Shade* Row(int level, int y) const {
    return planes.Row((level - 1) * size.height + y);
  }

  int index = 0;
  cv::Size size;
  // One below the other.
  RowBuffer planes;
};

// Where an octave's level 0 comes from.
struct OctaveSource {
  // Fills `row`, and may use another as `scratch`.
  std::function<void(int y, Shade* row, Shade* scratch)> read;
  // What makes the rows level 0. Nothing if they are as they stand.
  std::optional<Blur> blur = {};
};

// For rows that have the `present` blur already, in the octave's pixels.
Blur BlurToFirstLevel(double present);

// Builds and searches some rows of an octave. Each of them passes through every blur and the
// search for extrema while it is in the cache. A band works out the rows around it again for
// itself, so bands can run at once, and the split does not change the result.
class OctaveBand {
 public:
  // Writes only `rows` of the octave's planes.
  void Build(const Octave& octave, cv::Range rows, const OctaveSource& source, float min_contrast);

  [[nodiscard]] const std::vector<Extremum>& Extrema() const { return extrema_; }

 private:
  static constexpr int kInput = -1;

  [[nodiscard]] Shade* Row(int level, int y) const;
  [[nodiscard]] Difference* DifferenceRow(int level, int y) const;
  void BlurInto(int level, int y, const Blur& blur);
  void SearchRow(int y, Difference threshold);
  void Localise(std::span<const Difference* const, 9> rows, Extremum extremum);

  const Octave* octave_ = nullptr;
  cv::Range rows_;
  RowBuffer input_;
  RowBuffer scratch_;
  // Of each level, the rows that the octave's planes do not take.
  std::array<RowBuffer, kLevels> transient_;
  std::array<RowBuffer, kLevels - 1> differences_;
  ColumnsByLevel columns_;
  std::vector<Extremum> extrema_;
};

}  // namespace ekfsfm::sift
