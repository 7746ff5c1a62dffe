#pragma once

#include <limits>

#include "ekfsfm/pose/rigid.h"
#include "sfm/scene/fix.h"
#include "sfm/scene/ids.h"
#include "sfm/scene/mount.h"

namespace ekfsfm {

enum class EdgeKind {
  kFirm,   // Many points lead to the view from the one before.
  kWeak,   // Few do, or only two-view geometry, or nothing but likeness put that view before it.
  kGuess,  // Both: few points, from a view that likeness chose.
  kRelocalised,  // It was recognised somewhere else in the map.
  kStart,        // It began a submap.
};

// The edge of the view graph that a view was registered by. These form a spanning tree, so if one
// is wrong, so are all the views beyond it.
struct Edge {
  // A keyframe.
  ViewId from = kNone;
  EdgeKind kind = EdgeKind::kFirm;
};

struct FrameOrder {
  // The view that it follows, or kNone.
  ViewId before = kNone;
  // Its place in the capture's own order, or kNone if that means nothing.
  int position = kNone;
  // Its number and its time say nothing of the camera's motion.
  bool is_reordered = false;
};

struct PoseUncertainty {
  // The sum over the three axes. Infinite for what is not a number.
  [[nodiscard]] double OrientationVariance() const {
    const double variance = covariance.diagonal().tail<3>().sum();
    return std::isnan(variance) ? std::numeric_limits<double>::infinity() : variance;
  }

  Matrix6d covariance = Matrix6d::Zero();
  // The part of the orientation's variance that errors which many points share have added.
  double shared_variance = 0;
  // The last bundle adjustment should have given the covariance, and could not.
  bool is_stale = false;
  // For a keyframe of a polished map: the covariance of a typical point against the path.
  Eigen::Matrix3d of_points = Eigen::Matrix3d::Zero();
};

// Where and when a view was taken. Only keyframes appear in tracks.
//
// The views of one instant of a rig are numbered in a row. That of the first camera is its lead,
// and the others are its companions, whose poses follow from the lead's.
struct Frame {
  [[nodiscard]] bool IsRegistered() const { return submap != kNone; }

  double time = 0;
  FrameOrder order = {};
  std::optional<Fix> fix = {};

  Rigid3 rig_from_world = {};
  PoseUncertainty uncertainty = {};
  // The frames of one submap share a world.
  int submap = kNone;
  Edge edge = {};
  // The keyframe that a non-keyframe moves with.
  ViewId parent = kNone;
  Rigid3 rig_from_parent = {};

  bool keyframe = false;
  // The pose was given, and is never changed.
  bool known = false;
  // An IMU alone placed it, so it has neither points nor a parent.
  bool coasted = false;
  // It had a pose, which was too uncertain or which other views contradicted.
  bool withdrawn = false;

  // Of a companion: its lead, and how much later it was exposed than the `time` that they share.
  ViewId lead = kNone;
  double lag = 0;
  // Of a lead.
  RigScale rig_scale = {};
};

}  // namespace ekfsfm
