#pragma once

#include "ekfsfm/io/maps.h"
#include "io/results/outcome.h"
#include "io/run/run_state.h"
#include "sfm/scene/stored_map.h"

// Between what a run knows of its frames, and what a saved map does.
namespace ekfsfm {

Provenance ProvenanceOf(const RunState& run, const Outcome& outcome);

// Gives a run the frames of maps that were merged. Those of later captures get times and
// indices that follow on, and names that differ.
void TakeFramesOf(const Provenance& provenance, RunState& run, Outcome& outcome);

// The images and videos that a map was made from.
std::vector<Path> FilesOf(const Provenance& provenance);

// For each of its frames, the copy that the result at `map` has saved, or else an empty path.
std::vector<Path> SavedFramesOf(const Path& map, const Provenance& provenance);

// Gives an outcome a map's origin on the Earth, if it has one, and what the results that it has
// read say of their heights and their coordinate system.
void TakeOriginOf(const Provenance& provenance, Outcome& outcome);

// Throws std::invalid_argument.
void RequireValid(const ChunkOptions& chunk);

}  // namespace ekfsfm
