#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

struct HeldCamera {
  Rigid3 cam_from_world;
  // The way up, among the pixels as they are stored.
  Eigen::Vector2d top = {0, -1};
};

// What the way that a camera was held says of up. People keep the horizon level, look ahead or
// down, and move on a level.
class Holding {
 public:
  // Beyond this cost, a direction is not up.
  static constexpr double kMaxCost = 9;

  explicit Holding(std::span<const HeldCamera> cameras);

  // Like a chi-square, and zero for the best.
  [[nodiscard]] double CostOf(const Eigen::Vector3d& up) const { return RawCost(up) - least_; }
  [[nodiscard]] bool Allows(const Eigen::Vector3d& up) const { return CostOf(up) < kMaxCost; }
  // Of the directions that are over so many radians from this one.
  [[nodiscard]] double LeastCostBeyond(const Eigen::Vector3d& up, double angle) const;

  [[nodiscard]] const Eigen::Vector3d& Best() const { return best_; }
  // Of that, in radians. Infinite if even it does not fit how people hold a camera.
  [[nodiscard]] double Sigma() const;

 private:
  [[nodiscard]] double RawCost(const Eigen::Vector3d& up) const;

  // One way in which the pictures may have been stored.
  struct Grip {
    Grip(std::span<const HeldCamera> cameras, int quarter_turns);
    [[nodiscard]] double CostOf(const Eigen::Vector3d& up) const;

    // As rows, in the world: each picture's right and top, and the camera's back.
    std::vector<Eigen::Matrix3d> axes;
    Eigen::Matrix3d of_rolls;
    double cost;
  };

  // As they say, or on either side without saying so.
  std::array<Grip, 3> grips_;
  Eigen::Matrix3d of_path_;
  double max_path_cost_;
  // Over the sphere, with their raw costs.
  std::vector<std::pair<Eigen::Vector3d, double>> samples_;
  Eigen::Vector3d best_;
  double least_;
};

}  // namespace ekfsfm
