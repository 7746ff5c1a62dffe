#pragma once

#include "ekfsfm/io/maps.h"
#include "io/run/outcome.h"
#include "sfm/mapping/pipeline.h"
#include "sfm/order/order_finder.h"

// Between what a run knows of its frames, and what a saved map does.
namespace ekfsfm {

// If the run is to save its map: takes that of the pass whose result the outcome has. `order` is
// empty if the frames were mapped in their own.
void KeepMapOf(const Pipeline& pipeline, std::span<const Ordering::Step> order, Outcome& outcome);

// Adds a warning that no later merge can clear, so that the map keeps it too.
void WarnForGood(const std::string& warning, Outcome& outcome);

// Gives an outcome the frames of maps that were merged. Those of later captures get times and
// indices that follow on, and names that differ.
void TakeFramesOf(const Provenance& provenance, Outcome& outcome);

// The images and videos that a map was made from.
std::vector<Path> FilesOf(const Provenance& provenance);

// For each of its frames, the copy that the result at `map` has saved, or else an empty path.
std::vector<Path> SavedFramesOf(const Path& map, const Provenance& provenance);

// Gives an outcome the origin of a map's GPS fixes, if it has any, and what the results that it has
// read say of their heights.
void TakeOriginOf(const Provenance& provenance, Outcome& outcome);

// Throws std::invalid_argument.
void RequireValid(const ChunkOptions& chunk);

}  // namespace ekfsfm
