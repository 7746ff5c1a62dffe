#pragma once

#include "io/results/outcome.h"
#include "io/results/output_folder.h"
#include "io/run/run_state.h"

namespace ekfsfm {

// Writes the largest model into pinhole/ as a project of undistorted views, which is all that most
// splat trainers and dense methods take. `frames` is the input, opened again. Throws FileError.
void WritePinholeViews(const RunState& run, const Outcome& outcome, FrameSource& frames,
                       ColmapFormat format, OutputFolder& out);

}  // namespace ekfsfm
