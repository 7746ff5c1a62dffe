#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Gives these views their velocities, and so their shutter motions, from the poses of the frames
// around them. One without frames on both sides keeps the filter's, unless no more will come.
void UpdateVelocities(Map& map, std::span<const ViewId> views, bool is_final);

// Under a rolling shutter, or in a rig whose cameras are not exposed together.
bool NeedsVelocities(const Map& map);

// Whether the submap's frames are close enough in time to have velocities.
bool LooksLikeVideo(const Map& map, int submap);

// The median time from one frame to the next.
double FrameInterval(const Map& map);

// What the skews that were fitted to a panorama's images say of the shutter, given the velocities.
// Its kind is kUnknown if there are none.
Shutter ShutterFromSkews(const Map& map, std::span<const ViewId> keyframes);

// A saved view's shutter motion is fitted too, but says nothing of a later camera if it is zero.
inline bool HasFittedSkew(const Image& image) {
  return image.is_motion_fitted && !image.shutter_motion.IsZero();
}

}  // namespace ekfsfm
