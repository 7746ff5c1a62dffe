#pragma once

#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// A copy of the map, without its provenance. If nothing has changed since a Finish(), pass what
// that returned, and the copy is in the result's world.
StoredMap SaveMap(const Backend& backend, const FinishedMap* finished = nullptr);

// `options`, with what the map says of how it was made.
MappingOptions OptionsFor(const StoredMap& stored, MappingOptions options);

// For a result with a frame for each view: puts those in the provenance's order, at its times.
Reconstruction InFrameOrder(const Provenance& provenance, Reconstruction result);

}  // namespace ekfsfm
