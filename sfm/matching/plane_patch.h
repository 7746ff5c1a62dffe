#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <optional>

namespace ekfsfm {

// How the surroundings of a point move from one image into another, if they lie on a plane. The
// plane's slope is how much deeper it gets for each pixel of the first.
struct PlaneWarp {
  // Of the second image by the first.
  [[nodiscard]] Eigen::Matrix2d PixelByPixel(const Eigen::Vector2d& slope) const {
    return facing + by_depth * slope.transpose();
  }

  // With no slope.
  Eigen::Matrix2d facing = Eigen::Matrix2d::Identity();
  Eigen::Vector2d by_depth = Eigen::Vector2d::Zero();
};

// The pixels around a point in one image, to be found in others. A blob's middle slides as the view
// of it changes, and its whole surroundings do not.
class PlanePatch {
 public:
  static constexpr int kSide = 12;

  struct Slope {
    Eigen::Vector2d mean = Eigen::Vector2d::Zero();
    Eigen::Matrix2d information = Eigen::Matrix2d::Identity();
  };
  struct Found {
    Eigen::Vector2d pixel;
    // From what the fit leaves over.
    Eigen::Matrix2d covariance;
    // With what this image has added.
    Slope slope;
    // Normalised, so 1 for patches that differ only in brightness and contrast.
    double correlation = 0;
  };

  // Nothing if it leaves the image, or is blank.
  static std::optional<PlanePatch> Around(const cv::Mat& grey, const Eigen::Vector2d& pixel);

  // Lucas-Kanade over position, slope, brightness and contrast. Nothing if it does not settle
  // within `reach` pixels.
  [[nodiscard]] std::optional<Found> FindIn(const cv::Mat& grey, const Eigen::Vector2d& guess,
                                            double reach, const PlaneWarp& warp,
                                            const Slope& slope) const;

 private:
  static constexpr int kPixels = kSide * kSide;
  using Values = Eigen::Matrix<float, kPixels, 1>;

  // False if that leaves the image.
  bool Sample(const cv::Mat& grey, const Eigen::Vector2d& pixel, const Eigen::Matrix2d& by_own,
              Values& values) const;

  // From the point to the first pixel.
  Eigen::Vector2d corner_;
  // Weighted, with zero mean and unit length.
  Values values_;
  // Their derivatives by x and y, and each of those times x and times y.
  Eigen::Matrix<float, kPixels, 6> derivatives_;
  Eigen::Matrix<double, 6, 6> hessian_;
};

}  // namespace ekfsfm
