#pragma once

#include <random>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/correspondence.h"
#include "pose/rotation.h"

namespace ekfsfm {

constexpr Camera kPinhole{.fx = 800, .fy = 810, .cx = 319.5, .cy = 239.5};
constexpr Camera kDistorted{800, 810, 319.5, 239.5, -0.2, 0.05, 0.002, -0.001, 0.01};
constexpr Camera kRational{500, 505, 319.5, 239.5, 0.6, -0.2, 0.002, -0.001, 0.02, 0.9, -0.1, 0.05};
// It sees about 200 degrees across 640 pixels.
constexpr Camera kFisheye{.fx = 180,
                          .fy = 181,
                          .cx = 319.5,
                          .cy = 319.5,
                          .k1 = 0.02,
                          .k2 = -0.008,
                          .k3 = 0.002,
                          .k4 = -0.0003,
                          .lens = Lens::kFisheye};

// Seeded, so that a failure repeats.
class Dice {
 public:
  explicit Dice(std::uint32_t seed) : engine_(seed) {}

  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  double Normal(double sigma) { return sigma * std::normal_distribution<double>()(engine_); }
  Eigen::Vector2d Noise(double sigma) { return {Normal(sigma), Normal(sigma)}; }
  Eigen::Vector3d InCube(double half) {
    return {Uniform(-half, half), Uniform(-half, half), Uniform(-half, half)};
  }

  // Looks at the origin from about eight units away.
  Rigid3 Pose(double max_turn = 3) {
    return {ExpRotation(InCube(max_turn)), InCube(0.5) + Eigen::Vector3d(0, 0, 8)};
  }

  std::vector<Eigen::Vector3d> Points(int count) {
    std::vector<Eigen::Vector3d> points(count);
    for (Eigen::Vector3d& point : points) point = InCube(2);
    return points;
  }

  std::vector<Correspondence> Observe(const std::vector<Eigen::Vector3d>& points,
                                      const Rigid3& pose, double sigma,
                                      const Camera& camera = kPinhole) {
    std::vector<Correspondence> matches;
    matches.reserve(points.size());
    for (const Eigen::Vector3d& point : points)
      matches.push_back({point, camera.Project(pose * point) + Noise(sigma), std::ssize(matches)});
    return matches;
  }

 private:
  std::mt19937 engine_;
};

inline double PoseDistance(const Rigid3& a, const Rigid3& b) { return PoseDifference(a, b).norm(); }

// Central differences of a function of a small step.
template <int Inputs, typename Function>
Eigen::MatrixXd NumericJacobian(const Function& function) {
  constexpr double kStep = 1e-6;
  using Step = Eigen::Matrix<double, Inputs, 1>;
  Eigen::MatrixXd jacobian(Eigen::VectorXd(function(Step::Zero())).size(), Inputs);
  for (int i = 0; i < Inputs; ++i) {
    const Eigen::VectorXd ahead = function(Step(kStep * Step::Unit(i)));
    const Eigen::VectorXd behind = function(Step(-kStep * Step::Unit(i)));
    jacobian.col(i) = (ahead - behind) / (2 * kStep);
  }
  return jacobian;
}

}  // namespace ekfsfm
