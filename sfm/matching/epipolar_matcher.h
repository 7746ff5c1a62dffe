#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

struct EpipolarOptions {
  // How far from its line a match may lie, in sigmas of one keypoint, though both have noise.
  float reach = 2.8F;
  double max_parallax_deg = 60;
  // Between unit descriptors, and the nearest distance over the next.
  double max_distance = 0.45;
  double max_ratio = 0.75;
};

// Matches the keypoints of `first` that have no triangulated point to those of `second` that lie
// near their epipolar line, and in front of both cameras. That is a few dozen comparisons for each,
// in place of thousands.
std::vector<Match> MatchAlongEpipolarLines(const Map& map, ViewId first, ViewId second,
                                           const EpipolarOptions& options);

// The same for all keypoints of two images.
std::vector<Match> MatchAlongEpipolarLines(const Image& first, const Image& second,
                                           const Rigid3& second_from_first,
                                           const EpipolarOptions& options);

}  // namespace ekfsfm
