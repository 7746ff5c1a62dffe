#pragma once

#include <optional>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// Of gravity, in m/s². The Earth's differs from this by under 0.3 %.
constexpr double kStandardGravity = 9.80665;

// Both readings are in the IMU's axes, which are right-handed.
struct ImuSample {
  // In seconds, by the IMU's clock.
  double time = 0;
  // In rad/s.
  Eigen::Vector3d gyroscope = Eigen::Vector3d::Zero();
  // In m/s². At rest it points up.
  Eigen::Vector3d accelerometer = Eigen::Vector3d::Zero();
};

// Densities, as Kalibr states them. The defaults are those of a phone or an action camera.
struct ImuNoise {
  double gyroscope = 5e-4;           // rad/s/√Hz
  double accelerometer = 5e-3;       // m/s²/√Hz
  double gyroscope_walk = 5e-5;      // rad/s²/√Hz
  double accelerometer_walk = 3e-3;  // m/s³/√Hz
};

// What is known of an IMU that is fixed to the camera.
struct Imu {
  ImuNoise noise = {};
  // In metres.
  std::optional<Rigid3> cam_from_imu = {};
  // The IMU's time of an instant less the camera's, in seconds.
  std::optional<double> time_offset = {};
};

// What a filter with an IMU estimates besides the pose.
struct ImuState {
  // Of the IMU, in m/s and world axes.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  // What each reading has too much.
  Eigen::Vector3d gyroscope_bias = Eigen::Vector3d::Zero();
  Eigen::Vector3d accelerometer_bias = Eigen::Vector3d::Zero();
  // Of these three, in this order.
  Eigen::Matrix<double, 9, 9> covariance = Eigen::Matrix<double, 9, 9>::Zero();
};

}  // namespace ekfsfm
