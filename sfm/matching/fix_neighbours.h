#pragma once

#include <functional>

#include "sfm/scene/map.h"

namespace ekfsfm {

// How many a search tries, besides those that look alike.
constexpr size_t kNeighboursByFix = 2;

// Up to `count` keyframes that pass the test, those whose fixes are nearest to the view's first.
// None if it has no fix.
std::vector<ViewId> NearestByFix(const Map& map, ViewId view, size_t count,
                                 const std::function<bool(ViewId)>& may_be);

// Whether their fixes are much too far apart for the view to be at `centre`, by the keyframe.
bool FixesRefute(const Map& map, ViewId view, ViewId keyframe, const Eigen::Vector3d& centre);

}  // namespace ekfsfm
