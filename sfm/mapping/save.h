#pragma once

#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

// A copy of the map, without its provenance. If nothing has changed since a Finish(), pass what
// that returned, and the copy is in the result's world.
StoredMap SaveMap(const Backend& backend, const FinishedMap* finished = nullptr);

}  // namespace ekfsfm
