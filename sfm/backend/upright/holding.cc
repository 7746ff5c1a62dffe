#include "sfm/backend/upright/holding.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "pose/align_points.h"
#include "pose/rotation.h"

namespace ekfsfm {

Holding::Grip::Grip(std::span<const HeldCamera> cameras, int quarter_turns) {
  // An error of a whole capture, since one person's frames do not average out.
  constexpr double kRollSigmaDeg = 3;
  constexpr double kCostOfSideways = 8;
  Eigen::Matrix3d rolls = Eigen::Matrix3d::Zero();
  for (const HeldCamera& camera : cameras) {
    const Eigen::Vector2d top = Eigen::Rotation2Dd(Radians(90 * quarter_turns)) * camera.top;
    Eigen::Matrix3d held;
    held << -top.y(), top.x(), 0, top.x(), top.y(), 0, 0, 0, -1;
    const Eigen::Matrix3d& own =
        axes.emplace_back(held * camera.cam_from_world.rotation.toRotationMatrix());
    rolls += own.row(0).transpose() * own.row(0) / static_cast<double>(cameras.size());
  }
  const double scatter =
      Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>().computeDirect(rolls).eigenvalues()[0];
  of_rolls = rolls / (Square(Radians(kRollSigmaDeg)) + scatter);
  cost = quarter_turns == 0 ? 0 : kCostOfSideways;
}

double Holding::Grip::CostOf(const Eigen::Vector3d& up) const {
  // The sine of the usual pitch downwards, and its spread. Straight down then costs 10.
  constexpr double kUsualPitch = 0.2;
  constexpr double kPitchSigma = 0.4;
  constexpr double kCostOfOverhead = 30;
  double of_pitch = 0;
  for (const Eigen::Matrix3d& own : axes) {
    const double top = own.row(1).dot(up);
    const double down = own.row(2).dot(up);
    of_pitch += top < -0.25 ? kCostOfOverhead
                            : (Square(down - kUsualPitch) + Square(1 - std::max(0.0, top))) /
                                  Square(kPitchSigma);
  }
  return cost + up.dot(of_rolls * up) + of_pitch / static_cast<double>(axes.size());
}

Holding::Holding(std::span<const HeldCamera> cameras)
    : grips_{{{cameras, 0}, {cameras, 1}, {cameras, -1}}} {
  constexpr double kMinSlopeSigmaDeg = 2;
  constexpr double kMaxSlopeSigmaDeg = 20;
  // Only a path that is this flat proves a floor or a held altitude. Others may climb.
  constexpr double kFlat = 0.03;
  constexpr double kCostOfClimbing = 6;
  constexpr int kSamples = 20000;
  std::vector<Eigen::Vector3d> centres(cameras.size());
  for (size_t i = 0; i < centres.size(); ++i) centres[i] = cameras[i].cam_from_world.Centre();
  const Spread path(centres);
  const double flatness = path.sizes[1] > 0 ? path.sizes[0] / path.sizes[1] : 1;
  const double slope_sigma =
      std::clamp(3 * flatness, Radians(kMinSlopeSigmaDeg), Radians(kMaxSlopeSigmaDeg));
  const Eigen::Vector3d shares = path.sizes.normalized().cwiseAbs2();
  of_path_ = path.axes * (shares.array() - shares[0]).matrix().asDiagonal() *
             path.axes.transpose() / Square(slope_sigma);
  max_path_cost_ = flatness < kFlat ? HUGE_VAL : kCostOfClimbing;

  samples_.reserve(kSamples);
  for (int i = 0; i < kSamples; ++i) {
    // A Fibonacci lattice.
    const double z = 1 - (2 * i + 1.0) / kSamples;
    const double turn = 2 * std::numbers::pi * std::numbers::phi * i;
    const Eigen::Vector3d up(std::sqrt(1 - z * z) * std::cos(turn),
                             std::sqrt(1 - z * z) * std::sin(turn), z);
    samples_.emplace_back(up, RawCost(up));
  }
  std::tie(best_, least_) =
      *std::ranges::min_element(samples_, {}, &std::pair<Eigen::Vector3d, double>::second);
}

double Holding::RawCost(const Eigen::Vector3d& up) const {
  return std::min({grips_[0].CostOf(up), grips_[1].CostOf(up), grips_[2].CostOf(up)}) +
         std::min(max_path_cost_, up.dot(of_path_ * up));
}

double Holding::LeastCostBeyond(const Eigen::Vector3d& up, double angle) const {
  double least = HUGE_VAL;
  for (const auto& [other, cost] : samples_) {
    if (other.dot(up) < std::cos(angle)) least = std::min(least, cost - least_);
  }
  return least;
}

double Holding::Sigma() const {
  if (least_ > 2 * kMaxCost) return HUGE_VAL;
  double widest = 0;
  for (const auto& [other, cost] : samples_) {
    if (cost - least_ < kMaxCost) widest = std::max(widest, AngleBetween(other, best_));
  }
  return widest / std::sqrt(kMaxCost);
}

}  // namespace ekfsfm
