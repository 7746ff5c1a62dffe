#pragma once

#include "sfm/backend/imu/gyro_alignment.h"

namespace ekfsfm {

// The longest that the IMU alone is asked to carry the pose, in seconds.
constexpr double kMaxCoasting = 10;

// Whether a pose that the IMU alone gives is of use, in a scene so many metres deep.
bool IsUseful(const Matrix6d& pose_covariance, double depth);

// Scale, gravity, velocities and the accelerometer's bias along a track. See docs/sensors.md.
struct InertialAlignment {
  // Seconds between the nodes of a track for it. Over less, image noise hides accelerations.
  static constexpr double kSpacing = 0.3;

  struct Node {
    TrackNode seen;
    // For the map around it. z is up, and lengths are metres if its submap has them.
    Similarity3 upright_from_map = {};
    // Of the IMU, in that world.
    Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
    Eigen::Vector3d accelerometer_bias = Eigen::Vector3d::Zero();
  };
  struct Submap {
    int number = 0;
    World world = {};
    // The first of the submaps whose world it shares: itself, unless the IMU bridges a gap.
    int merges_into = 0;
    std::vector<Node> nodes = {};
  };

  std::optional<ImuFault> fault = {};
  // Those that the log covers.
  std::vector<Submap> submaps = {};
  // With the whole mount, as the longest stretch shows it.
  ImuCalibration calibration = {};
  // The accelerometer's bias along the vertical, as a share of gravity. It may as well be an error
  // of its gain, which would be the scale's too.
  double gain_doubt = 0;
};

// Takes the track's orientations as they are. `lever_sigma` is that of the calibration's mount.
InertialAlignment AlignInertially(const CameraTrack& track, const ImuLog& log,
                                  const ImuCalibration& calibration, double lever_sigma);

// Runs the inertial filter and its smoother over a submap that is upright and in metres. Frames
// without a pose get the result, where it is of use. No later step may adjust the map.
void CoastLeftovers(Map& map, int submap, const ImuLog& log, const ImuCalibration& calibration);

}  // namespace ekfsfm
