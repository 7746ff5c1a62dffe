#pragma once

#include <vector>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// The rotation between two cameras of a rig, from their motions. It takes each axis of rotation of
// the first to the other's, and nearly each direction of travel, which is Wahba's problem.
class HandEye {
 public:
  struct Fit {
    Eigen::Quaterniond other_from_first;
    // In radians, about the worst axis.
    double sigma = 0;
  };

  // Each is later_from_earlier, at any scale. Nothing is kept unless they turn by the same angle.
  // `depth` is the scene's, in the unit of the first.
  void Add(const Rigid3& of_first, const Rigid3& of_other, double depth);
  [[nodiscard]] size_t Motions() const { return vectors_.size() / 2; }

  [[nodiscard]] Fit Solve() const;
  // Robust, and in squared sigmas.
  [[nodiscard]] double CostOf(const Eigen::Quaterniond& other_from_first) const;

 private:
  // As the first camera and the other have them, in sigmas.
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> vectors_;
};

}  // namespace ekfsfm
