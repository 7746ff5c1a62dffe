#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "sfm/scene/ids.h"

namespace ekfsfm {

struct Observation {
  ViewId view = kNone;
  int keypoint = kNone;
};

// A keypoint of some view, and the map point that it shows.
struct PointMatch {
  int keypoint = kNone;
  PointId point = kNone;
};

// The matches of one view of an instant.
struct ViewPoints {
  ViewId view = kNone;
  std::vector<PointMatch> matches = {};
};

struct PointEstimate {
  // With the poses taken as exact, and each keypoint at its stated sigma.
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  // Unless zero, the track is still only a direction, and is held at about this distance.
  double assumed_distance = 0;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  bool triangulated = false;
};

// A track over keyframes. It has no position until its rays have parallax.
struct MapPoint : PointEstimate {
  [[nodiscard]] bool IsSeenBy(ViewId view) const {
    return std::ranges::any_of(track, [&](const Observation& seen) { return seen.view == view; });
  }

  PointId merged_into = kNone;
  std::vector<Observation> track;
};

// The ray furthest from the one furthest from the first spans nearly the widest angle.
inline double WidestAngle(const std::vector<Eigen::Vector3d>& rays) {
  Eigen::Vector3d extreme = rays[0];
  double cosine = 1;
  for (int pass = 0; pass < 2; ++pass) {
    const Eigen::Vector3d from = extreme;
    for (const Eigen::Vector3d& ray : rays) {
      if (ray.dot(from) >= cosine) continue;
      cosine = ray.dot(from);
      extreme = ray;
    }
  }
  return std::acos(std::max(cosine, -1.0));
}

}  // namespace ekfsfm
