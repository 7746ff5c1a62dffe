#pragma once

#include <functional>

#include "pose/inertial/inertial_state.h"
#include "tests/support/geometry.h"

namespace ekfsfm {

// The camera-from-world pose at each time, in metres with z up.
using Motion = std::function<Rigid3(double)>;

// Sways and shakes about six metres from the origin, which it looks at.
inline Rigid3 HandHeld(double time) {
  const Eigen::Vector3d centre(1.5 * std::sin(0.7 * time) + 0.05 * std::sin(4.1 * time),
                               -6 + 0.5 * std::sin(1.3 * time), 0.3 * std::sin(1.9 * time));
  const Eigen::Vector3d shake(0.08 * std::sin(1.7 * time) + 0.01 * std::sin(9 * time),
                              0.1 * std::sin(1.1 * time + 1) + 0.01 * std::sin(7 * time),
                              0.15 * std::sin(2.3 * time));
  return Rigid3::FromCentre(ExpRotation(shake) * ExpRotation({Radians(90), 0, 0}), centre);
}

inline ImuModel MountedImu() {
  return {.cam_from_imu = {ExpRotation({0.4, -1.2, 2}), {0.03, -0.02, 0.01}}, .time_offset = 0.015};
}

// The IMU's state, by central differences.
inline InertialState TrueState(const Motion& motion, const ImuModel& model, double time) {
  constexpr double kStep = 1e-4;
  const auto position = [&](double at) {
    return motion(at).Inverse() * model.cam_from_imu.translation;
  };
  return {time, motion(time), (position(time + kStep) - position(time - kStep)) / (2 * kStep)};
}

// From a little before time zero, at 200 Hz. Without dice, the readings are exact.
inline std::vector<ImuSample> Record(const Motion& motion, const ImuModel& model, double seconds,
                                     Dice* dice = nullptr, Vector6d bias = Vector6d::Zero()) {
  constexpr double kPeriod = 0.005;
  constexpr double kStep = 1e-3;
  const auto noise = [&](double sigma) {
    return dice == nullptr
               ? Eigen::Vector3d(0, 0, 0)
               : Eigen::Vector3d{dice->Normal(sigma), dice->Normal(sigma), dice->Normal(sigma)};
  };
  std::vector<ImuSample> samples;
  for (int i = -20; (i - 20) * kPeriod < seconds; ++i) {
    const auto at = [&](double later) {
      return motion(i * kPeriod + later).Inverse() * model.cam_from_imu;
    };
    const Rigid3 before = at(-kStep);
    const Rigid3 now = at(0);
    const Rigid3 after = at(kStep);
    const Eigen::Vector3d acceleration =
        (before.translation - 2 * now.translation + after.translation) / Square(kStep);
    bias.head<3>() += noise(model.noise.gyroscope_walk * std::sqrt(kPeriod));
    bias.tail<3>() += noise(model.noise.accelerometer_walk * std::sqrt(kPeriod));
    samples.push_back({i * kPeriod + model.time_offset,
                       LogRotation(before.rotation.conjugate() * after.rotation) / (2 * kStep) +
                           bias.head<3>() + noise(model.noise.gyroscope / std::sqrt(kPeriod)),
                       now.rotation.conjugate() * (acceleration - model.gravity) + bias.tail<3>() +
                           noise(model.noise.accelerometer / std::sqrt(kPeriod))});
  }
  return samples;
}

inline ImuLog LogOf(const std::vector<ImuSample>& samples) {
  ImuLog log;
  for (const ImuSample& sample : samples) log.Add(sample);
  return log;
}

inline Vector6d SomeBias() {
  return (Vector6d() << 0.01, -0.02, 0.005, 0.05, -0.08, 0.1).finished();
}

// Of the pose, for each of its six numbers.
inline double NeesOf(const Rigid3& found, const Matrix6d& covariance, const Rigid3& truth) {
  const Vector6d error = PoseDifference(found, truth);
  return error.dot(covariance.inverse() * error) / 6;
}

}  // namespace ekfsfm
