#pragma once

#include <functional>
#include <opencv2/core.hpp>
#include <span>

#include "ekfsfm/sfm/features/sift_kernels.h"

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
};

// Rows of floats with margins. Holds either a whole image, or only its latest rows.
class RowBuffer {
 public:
  void HoldAll(int width, int height) { Allocate(width, height + kStripRows, -1); }
  void HoldLatest(int width, int power_of_two) { Allocate(width, power_of_two, power_of_two - 1); }

  [[nodiscard]] float* Row(int y) const {
    return first_ + static_cast<size_t>(y & mask_) * stride_;
  }
  [[nodiscard]] int Stride() const { return stride_; }

 private:
  void Allocate(int width, int rows, int mask);

  cv::Mat storage_;
  float* first_ = nullptr;
  int stride_ = 0;
  int mask_ = 0;
};

// Lowe's Gaussian pyramid. Each strip of rows passes through every blur and the search for
// extrema while it is in the cache, and only the levels that descriptors read are kept whole.
class ScaleSpace {
 public:
  // Octave 0 is `grey`, or `grey` at twice the size if `upsample`.
  void Build(const cv::Mat& grey, bool upsample, float min_contrast);

  [[nodiscard]] const std::vector<Extremum>& Extrema() const { return extrema_; }
  [[nodiscard]] PlaneView Plane(const Extremum& extremum) const;

 private:
  static constexpr int kLevels = kScales + 3;
  using RowSource = std::function<void(int y, float* row)>;

  struct Octave {
    cv::Size size;
    std::array<RowBuffer, kScales> planes;  // Levels 1 to kScales.
  };

  // `source` gives rows that still need `first_blur`, or level 0 itself if that is null.
  void BuildOctave(int index, const RowSource& source, const Blur* first_blur);
  void BlurInto(const Blur& blur, const RowBuffer& in, const RowBuffer& out, int y, cv::Size size);
  void SearchRow(int octave, int y);
  void Localise(std::span<const float* const, 9> rows, Extremum extremum);

  float min_contrast_ = 0;
  std::vector<Octave> octaves_;
  RowBuffer input_;
  RowBuffer scratch_;
  std::array<RowBuffer, kLevels - kScales> transient_;  // Levels 0, and those above kScales.
  std::array<RowBuffer, kLevels - 1> differences_;
  ColumnsByLevel columns_;
  std::vector<Extremum> extrema_;
};

}  // namespace ekfsfm::sift
