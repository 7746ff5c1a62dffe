#pragma once

#include <span>

#include "pose/inertial/imu_log.h"

namespace ekfsfm {

using Vector15d = Eigen::Matrix<double, 15, 1>;
using Matrix15d = Eigen::Matrix<double, 15, 15>;

// An IMU of which all is known, and the world that it moves in.
struct ImuModel {
  // Over the time from one frame to a later one. Nothing where the log has a gap.
  [[nodiscard]] std::optional<Preintegration> Integrate(const ImuLog& log, double from, double to,
                                                        const Vector6d& bias) const;
  // Of the biases' change over a time.
  [[nodiscard]] Vector6d WalkVariance(double seconds) const;

  ImuNoise noise = {};
  Rigid3 cam_from_imu = {};
  double time_offset = 0;
  Eigen::Vector3d gravity = {0, 0, -kStandardGravity};
};

// Of biases that have not been measured: the gyroscope's in rad/s, the accelerometer's in m/s².
constexpr double kGyroscopeBiasSigma = 0.1;
constexpr double kAccelerometerBiasSigma = 0.2;

// The inertial filter's 16 numbers. The covariance is over their 15 tangent dimensions: the pose
// error of MovePose(), the velocity and both biases.
struct InertialState {
  void Move(const Vector15d& error);
  [[nodiscard]] Vector15d DifferenceFrom(const InertialState& other) const;
  // For a pose from elsewhere, which owes nothing to the motion so far. Keeps the biases.
  void Restart(const Rigid3& pose, const Matrix6d& pose_covariance);

  // By the camera's clock.
  double time = 0;
  Rigid3 cam_from_world = {};
  // Of the IMU, in world axes.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Vector6d bias = Vector6d::Zero();
  Matrix15d covariance = Matrix15d::Zero();
};

struct InertialPrediction {
  InertialState state;
  // F, its derivative by the state that it came from.
  Matrix15d transition;
};

// For a later time. Nothing where the log has a gap.
std::optional<InertialPrediction> PredictInertially(const InertialState& state, double time,
                                                    const ImuLog& log, const ImuModel& model);

// The state at an earlier time that would have led to this one, without a covariance.
std::optional<InertialState> StateBefore(const InertialState& state, double time, const ImuLog& log,
                                         const ImuModel& model);

// Measurements touch only the pose. So its new mean and covariance complete the Kalman update.
InertialState ConditionOnPose(const InertialState& prior, const Rigid3& cam_from_world,
                              const Matrix6d& pose_covariance);

// The Kalman update by a measurement of the whole pose.
InertialState MeasurePose(const InertialState& prior, const Rigid3& cam_from_world,
                          const Matrix6d& noise);

struct InertialStep {
  InertialState state;
  // What was corrected, unless the filter started here.
  std::optional<InertialPrediction> prediction = {};
};

// The Rauch-Tung-Striebel pass over consecutive steps, in place.
void SmoothInertially(std::span<InertialStep> steps);

}  // namespace ekfsfm
