#pragma once

#include <span>
#include <string>

#include "ekfsfm/pose/ekfpnp.h"

namespace ekfsfm {

// "time tx ty tz qx qy qz qw", world-from-camera.
std::string FormatTumLine(const PoseEstimate& pose);
// Those lines, under a header.
std::string FormatTum(std::span<const PoseEstimate> poses);

// The top three rows of world-from-camera, a line to a pose.
std::string FormatKitti(std::span<const PoseEstimate> poses);

// The time and the 36 entries of each covariance, under a header.
std::string FormatCovariances(std::span<const PoseEstimate> poses);

// A TUM line. A comment marks a frame without a pose, and the start of each world frame.
std::string FormatLivePose(const PoseEstimate& pose);

}  // namespace ekfsfm
