#pragma once

#include "io/maps/database.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

void WriteMapTables(const StoredMap& stored, const Database& database);

// Whatever the tables hold, the result is one that the pipeline can work on, or this throws.
StoredMap ReadMapTables(const Database& database);

}  // namespace ekfsfm
