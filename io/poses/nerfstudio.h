#pragma once

#include <span>

#include "ekfsfm/io/trajectory.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "io/base/json.h"

namespace ekfsfm {

// A frame that was too dark or blurred to place would only spoil a splat or a radiance field.
inline bool IsFitForTraining(const ReconstructedFrame& frame) {
  return frame.model == 0 && !frame.coasted;
}

// transforms.json for the largest model, whose cameras have x right, y up and z backwards.
// `images` has each frame's path as seen from the file.
std::string FormatNerfstudio(const Reconstruction& reconstruction,
                             std::span<const std::string> images);

// The named poses of a transforms.json, in its order.
Trajectory PosesFromNerfstudio(const Json& document, const Path& path);

}  // namespace ekfsfm
