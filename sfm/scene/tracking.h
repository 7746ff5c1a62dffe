#pragma once

#include <vector>

#include "ekfsfm/pose/ekfpnp.h"
#include "sfm/scene/ids.h"

namespace ekfsfm {

// A keypoint of one view, and the pixel in a later one that KLT took for the same spot.
struct Arrival {
  int keypoint = kNone;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
};

// What the filter and KLT noted of a view as it came, for the fit of the non-keyframes at the end.
struct Tracking {
  PoseEstimate filtered = {};
  // The view whose keypoints KLT followed into this one.
  ViewId followed_from = kNone;
  // The next view with features of its own, and where KLT followed this one's keypoints to there.
  ViewId followed_to = kNone;
  std::vector<Arrival> arrivals = {};
};

}  // namespace ekfsfm
