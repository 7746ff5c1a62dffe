#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// For what is not the scene: a caption, a bonnet or a turntable's backdrop, which are fixed in the
// frame, and things that move on their own.
struct DynamicFeatureOptions {
  // A fixed keypoint moves by under this many pixels, and its descriptor by under this distance.
  double max_fixed_motion = 0.6;
  double max_fixed_distance = 0.35;
  // A keypoint goes with the nearest matches within this share of the image's diagonal.
  double dynamic_reach = 0.06;
};

// The keypoints that stay at their pixel. None unless they stand apart from the rest: slow parts of
// a scene have as many that move a little.
std::vector<Match> FindStaticOverlay(const Features& first, const Features& second,
                                     const DynamicFeatureOptions& options);

// Both are for two keyframes, between which the camera has moved. They mark keypoints as left out
// in each, and erase the points that those had made.
void LeaveOutStaticOverlay(Map& map, ViewId first, ViewId second,
                           const DynamicFeatureOptions& options);
void LeaveOutDynamicFeatures(Map& map, const ViewPair& pair, const DynamicFeatureOptions& options);

}  // namespace ekfsfm
