#pragma once

#include "sfm/backend/imu/gyro_alignment.h"

namespace ekfsfm {

// Nodes of a track, of submaps that the IMU leads from one to another. The gyroscope has turned
// them all into the axes of one.
struct InertialChain {
  struct Link {
    TrackNode seen;
    // From its submap's axes to the chain's.
    Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
    // Since the link before, if the log covers that.
    std::optional<Preintegration> motion = {};
    // The last link of the same submap.
    int before = kNone;

    [[nodiscard]] Eigen::Quaterniond ChainFromCam() const { return turn * seen.world_from_cam; }
  };

  std::vector<Link> links;
};

// Leaves out the nodes that the log does not lead to or from.
std::vector<InertialChain> ChainsOf(const CameraTrack& track, const ImuLog& log,
                                    const ImuCalibration& calibration);

}  // namespace ekfsfm
