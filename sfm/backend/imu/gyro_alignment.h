#pragma once

#include "pose/inertial/inertial_state.h"
#include "sfm/backend/imu/imu_fault.h"
#include "sfm/backend/imu/rate_correlation.h"

namespace ekfsfm {

// An IMU as far as the images have shown it.
struct ImuCalibration {
  ImuModel model = {};
  Vector6d bias = Vector6d::Zero();
  // As ImuFit has them.
  double rotation_sigma = 0;
  double translation_sigma = 0;
  double time_offset_sigma = 0;
  double unexplained_rotation = 0;
  // The images' noise in a view's orientation, about each axis.
  double turn_sigma = 0;
  // In the camera's axes. If it turned about this one only, the gyroscope leaves the mount's twist
  // about it open.
  std::optional<Eigen::Vector3d> open_axis = {};
};

// Of a mount that is given, and of one that is not: radians and metres.
constexpr double kGivenRotationSigma = 0.02;
constexpr double kGivenTranslationSigma = 0.01;
constexpr double kUnknownTranslationSigma = 0.1;
// A mount that is known less well is of no use.
constexpr double kMaxRotationSigma = 0.035;
// In seconds, about where the search left it.
constexpr double kTimeOffsetSigma = 0.02;
// In m/s², from place to place.
constexpr double kGravitySigma = 0.02;

inline double LeverSigmaOf(const Imu& imu) {
  return imu.cam_from_imu ? kGivenTranslationSigma : kUnknownTranslationSigma;
}

struct GyroAlignment {
  std::optional<ImuFault> fault = {};
  ImuCalibration calibration = {};
};

// Finds the IMU's rotation on the camera, its time offset within `reach` seconds of the known one,
// and the gyroscope's bias. What is known is a start and a prior, which the data may overrule.
GyroAlignment AlignGyroscope(const CameraTrack& track, const ImuLog& log, const Imu& known,
                             double reach);

}  // namespace ekfsfm
