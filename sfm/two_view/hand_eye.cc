#include "sfm/two_view/hand_eye.h"

#include <Eigen/Eigenvalues>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Of the Cauchy loss, in sigmas.
constexpr double kHandEyeLossScale = 3;

}  // namespace

void HandEye::Add(const Rigid3& of_first, const Rigid3& of_other, double depth) {
  // In radians.
  constexpr double kTurnSigma = 0.002;
  constexpr double kMinDirectionSigma = 0.1;
  // As a share of the depth. In a turn, it swings one camera's travel against the other's.
  constexpr double kUsualBaseline = 0.1;
  const Eigen::Vector3d first_turn = LogRotation(of_first.rotation) / kTurnSigma;
  const Eigen::Vector3d other_turn = LogRotation(of_other.rotation) / kTurnSigma;
  if (std::abs(first_turn.norm() - other_turn.norm()) > 1.5 * kHandEyeLossScale) return;
  vectors_.emplace_back(first_turn, other_turn);
  const double swing = kUsualBaseline * depth * LogRotation(of_first.rotation).norm();
  const double sigma =
      std::hypot(kMinDirectionSigma, std::atan2(swing, of_first.translation.norm()));
  vectors_.emplace_back(of_first.Centre().normalized() / sigma,
                        of_other.Centre().normalized() / sigma);
}

HandEye::Fit HandEye::Solve() const {
  constexpr int kRounds = 3;
  Eigen::Matrix3d turn = Eigen::Matrix3d::Identity();
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  for (int round = 0; round < kRounds && !vectors_.empty(); ++round) {
    Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
    information.setZero();
    for (const auto& [of_first, of_other] : vectors_) {
      const double weight =
          round == 0
              ? 1
              : 1 / (1 + (turn * of_first - of_other).squaredNorm() / Square(kHandEyeLossScale));
      products += weight * of_other * of_first.transpose();
      information -= weight * Skew(of_first) * Skew(of_first);
    }
    turn = NearestRotation(products);
  }
  const double least = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>()
                           .computeDirect(information, Eigen::EigenvaluesOnly)
                           .eigenvalues()[0];
  return {Eigen::Quaterniond(turn), 1 / std::sqrt(std::max(least, 0.0))};
}

double HandEye::CostOf(const Eigen::Quaterniond& other_from_first) const {
  double cost = 0;
  for (const auto& [of_first, of_other] : vectors_)
    cost += std::log1p((other_from_first * of_first - of_other).squaredNorm() /
                       Square(kHandEyeLossScale));
  return Square(kHandEyeLossScale) * cost;
}

}  // namespace ekfsfm
