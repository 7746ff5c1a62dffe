#pragma once

#include "sfm/map/map.h"

namespace ekfsfm {

// Takes these keyframes out of their segment, with the frames that follow them. Points that both
// sides see are doubled. Then whatever hangs together by `min_shared` points is a segment, and a
// keyframe that is left alone loses its pose.
void CutOff(Map& map, std::span<const ViewId> keyframes, int min_shared);

// Takes away the pose of a view, and those of the frames that follow it.
void Withdraw(Map& map, ViewId view);

}  // namespace ekfsfm
