#pragma once

#include "sfm/map/map.h"

// Changes that give the map's memory back.
namespace ekfsfm {

// Leaves a view only the keypoints that show a point, in the same order.
void DropUnusedKeypoints(Map& map, ViewId id);

// Makes a keyframe follow `parent`, as do all that followed it. It leaves the tracks.
void Demote(Map& map, ViewId keyframe, ViewId parent);

// Removes the points that were erased or merged, and the followers' keypoints that showed them.
// Every PointId changes, and so do the followers' keypoint indices.
void DropErasedPoints(Map& map);

}  // namespace ekfsfm
