#pragma once

#include "sfm/graph/relative_pose.h"
#include "sfm/matching/pose_hypothesis.h"

namespace ekfsfm {

struct PairOptions {
  // The keyframe's points are sought along their epipolar lines: within this many sigmas, and with
  // this distance and ratio between descriptors.
  double max_epipolar_error = 2.5;
  double max_distance = 0.5;
  double max_ratio = 0.85;
  // Each that is found votes for a length of the step. So many must agree within this factor, and
  // be twice as many as agree on any other.
  size_t min_votes = 8;
  double max_scale_spread = 1.08;
};

// Places an image too few of whose matches have points for P3P. `pair` is from the keyframe to the
// image and gives all but the length of the step, for which a few points are enough.
std::optional<PoseHypothesis> PlaceByPair(const Map& map, const Image& image, ViewId keyframe,
                                          const TwoViewPose& pair, const PairOptions& options);

}  // namespace ekfsfm
