#pragma once

#include "sfm/pipelines/mapping_options.h"

// For maps of one capture that have some frames in common.
namespace ekfsfm {

// The views that several maps have of one frame.
struct Copies {
  struct One {
    ViewId view = kNone;
    // How many frames its own map has on its shorter side. A map is least sure of its ends.
    int margin = 0;
  };

  std::vector<One> views = {};
};

// Merges the submaps that place the same frames alike, and fuses their points there.
void StitchOverlaps(Map& map, std::span<const Copies> frames, const MappingOptions& options);

// Chooses one view of each frame, or kNone where there is none. The others stop being keyframes,
// and nothing that is chosen hangs on them any more.
std::vector<ViewId> ChooseCopies(Map& map, std::span<const Copies> frames,
                                 const AuditOptions& options);

}  // namespace ekfsfm
