#pragma once

#include <deque>

#include "ekfsfm/pose/imu.h"

namespace ekfsfm {

using Vector9d = Eigen::Matrix<double, 9, 1>;
using Matrix9d = Eigen::Matrix<double, 9, 9>;

// The motion that an IMU measured over a time, in its axes at the start and without gravity
// (Lupton and Sukkarieh, 2012). Errors are of (turn, velocity, shift), with the turn's on the left.
// Biases are the gyroscope's, then the accelerometer's.
struct Preintegration {
  // To first order.
  [[nodiscard]] Preintegration WithBias(const Vector6d& other) const;

  double seconds = 0;
  Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();
  Vector6d bias = Vector6d::Zero();
  Eigen::Matrix<double, 9, 6> by_bias = Eigen::Matrix<double, 9, 6>::Zero();
  Matrix9d covariance = Matrix9d::Zero();
};

// Samples in order, read as straight lines from one to the next. Times are by the IMU's clock.
class ImuLog {
 public:
  // A longer time between two samples says nothing of the motion.
  static constexpr double kMaxGap = 0.25;
  // How long the first and the last sample hold, since a live IMU may lag behind its camera.
  static constexpr double kMaxOverhang = 0.05;

  // Throws std::invalid_argument, and adds nothing, unless it is finite and later than the last.
  void Add(const ImuSample& sample);
  // Keeps what is needed from this time on.
  void ForgetBefore(double time);
  // Of the samples so far, and of those to come.
  void ScaleReadings(double gyroscope, double accelerometer);

  [[nodiscard]] const std::deque<ImuSample>& Samples() const { return samples_; }
  [[nodiscard]] bool Covers(double from, double to) const;

  // These need a time that is covered.
  [[nodiscard]] ImuSample At(double time) const;
  [[nodiscard]] Preintegration Integrate(double from, double to, const Vector6d& bias,
                                         const ImuNoise& noise) const;

 private:
  // The first sample that is later.
  [[nodiscard]] std::deque<ImuSample>::const_iterator After(double time) const;

  std::deque<ImuSample> samples_;
  double gyroscope_factor_ = 1;
  double accelerometer_factor_ = 1;
};

// Throws std::invalid_argument for a number that is not finite, or a density that is not positive.
void RequireValid(const Imu& imu);
// The same for a number that is not finite, or a time that is not later than the last.
void RequireValid(const ImuSample& sample, std::optional<double> last_time);

}  // namespace ekfsfm
