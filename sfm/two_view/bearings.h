#pragma once

#include "pose/rotation.h"
#include "sfm/scene/image.h"

namespace ekfsfm {

// A keypoint as a unit ray. Its noise is carried through the lens, so that errors in sigmas compare
// between lenses.
struct Bearing {
  static Bearing Of(const Camera& camera, const Keypoint& keypoint);
  // Without what a rolling shutter has added.
  static Bearing Of(const Image& image, int keypoint);

  Eigen::Vector3d ray;
  Eigen::Matrix3d covariance;
};

struct BearingPair {
  Bearing first;
  Bearing second;
};

std::vector<BearingPair> ToBearings(const Image& first, const Image& second,
                                    std::span<const Match> matches);

// A relative pose, ready to be tried on many matches. Errors are in sigmas, squared.
class EpipolarTest {
 public:
  explicit EpipolarTest(const Rigid3& second_from_first)
      : rotation_(second_from_first.rotation),
        direction_(second_from_first.translation.normalized()),
        essential_(Skew(direction_) * rotation_) {}

  // As a point at infinity.
  [[nodiscard]] double ErrorAtInfinity(const BearingPair& match) const {
    return 2 * (rotation_ * match.first.ray - match.second.ray).squaredNorm() /
           (match.first.covariance.trace() + match.second.covariance.trace());
  }

  // Whether the rays come closest before both cameras.
  [[nodiscard]] bool IsInFront(const BearingPair& match) const {
    const Eigen::Vector3d turned = rotation_ * match.first.ray;
    const double along_first = direction_.dot(turned);
    const double along_second = direction_.dot(match.second.ray);
    const double cosine = turned.dot(match.second.ray);
    return cosine * along_second > along_first && along_second > cosine * along_first;
  }

  // Sampson's. A point behind a camera could at best be at infinity.
  [[nodiscard]] double Error(const BearingPair& match) const {
    if (!IsInFront(match)) return ErrorAtInfinity(match);
    const Eigen::Vector3d in_second = essential_ * match.first.ray;
    const Eigen::Vector3d in_first = essential_.transpose() * match.second.ray;
    return Square(match.second.ray.dot(in_second)) /
           (in_first.dot(match.first.covariance * in_first) +
            in_second.dot(match.second.covariance * in_second));
  }

 private:
  Eigen::Matrix3d rotation_;
  Eigen::Vector3d direction_;
  Eigen::Matrix3d essential_;
};

// Past this many sigmas, a match is an outlier.
constexpr double kMaxPairError = 2;

// How well a match is explained: from 1 for no error, steeply, down to 0 for an outlier.
inline double Explained(double squared_error) {
  constexpr double kLimit = Square(kMaxPairError);
  return squared_error < kLimit ? (1 - squared_error / kLimit) / (1 + squared_error) : 0;
}

double SumExplained(const Rigid3& second_from_first, std::span<const BearingPair> matches);

}  // namespace ekfsfm
