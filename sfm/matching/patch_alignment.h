#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <optional>

namespace ekfsfm {

struct AlignedPatch {
  Eigen::Vector2d pixel;
  // Normalised, so 1 for patches that differ only in brightness and contrast.
  double correlation = 0;
};

// The surroundings of a point in one image, warped to look as they should in another.
class WarpedPatch {
 public:
  static constexpr int kSide = 12;

  // `source_by_target` is how far the source moves for each pixel in the target. Nothing if the
  // patch leaves the image, or has too little texture to settle both directions.
  static std::optional<WarpedPatch> Sample(const cv::Mat& source, const Eigen::Vector2d& pixel,
                                           const Eigen::Matrix2d& source_by_target);

  // Lucas-Kanade over position and brightness. Nothing if it does not settle within `reach` pixels.
  [[nodiscard]] std::optional<AlignedPatch> AlignIn(const cv::Mat& target,
                                                    const Eigen::Vector2d& guess,
                                                    double reach) const;

 private:
  using Values = Eigen::Array<float, kSide, kSide>;

  // With zero mean and unit length.
  Values values_;
  // What turns a difference of patches into a step.
  Values to_x_;
  Values to_y_;
};

}  // namespace ekfsfm
