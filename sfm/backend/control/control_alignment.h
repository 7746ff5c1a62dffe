#pragma once

#include <optional>
#include <span>

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

enum class ControlFault {
  kTooFew,
  kCollinear,
  kMirrored,  // As when eastings and northings have changed places.
  kDisagree,
  kFarFromFixes,
};

// Why these points alone could not place a model.
std::optional<ControlFault> FaultOfLayout(std::span<const Eigen::Vector3d> surveyed);

struct ControlAlignment {
  std::optional<ControlFault> fault = {};
  Similarity3 earth_from_model = {};
};

// The similarity that most of the points agree on. `ahead` is the mean direction in which the
// cameras look, in the model.
ControlAlignment AlignToControl(std::span<const Eigen::Vector3d> found,
                                std::span<const Eigen::Vector3d> surveyed,
                                const Eigen::Vector3d& ahead);

// What they settle, if each is off by `sigma` metres.
World WorldOfControl(std::span<const Eigen::Vector3d> surveyed, double sigma);

}  // namespace ekfsfm
