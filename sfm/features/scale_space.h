#pragma once

#include "sfm/features/octave_band.h"

namespace ekfsfm::sift {

// Lowe's Gaussian pyramid and its extrema. Only the levels that descriptors read are kept whole.
class ScaleSpace {
 public:
  // Octave 0 is `grey`, or `grey` at twice the size if `upsample`. The result is the same for any
  // number of `threads`.
  void Build(const cv::Mat& grey, bool upsample, float min_contrast, int threads);

  [[nodiscard]] const std::vector<Extremum>& Extrema() const { return extrema_; }
  [[nodiscard]] PlaneView Plane(const Extremum& extremum) const;

 private:
  std::vector<Octave> octaves_;
  std::vector<OctaveBand> bands_;
  std::vector<Extremum> extrema_;
};

}  // namespace ekfsfm::sift
