#pragma once

#include "io/base/file.h"
#include "io/base/result_layout.h"
#include "io/maps/database.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

constexpr std::uint32_t kMapVersion = 2;

// The file that ReadMap() would take `path` to mean, if it is there.
std::optional<Path> FindMapFile(const Path& path);

// Into a file that is not there yet. Errors name `shown_as`.
void WriteMapFile(const StoredMap& stored, const Path& file, const Path& shown_as);

// Gives a map's file the checksum of what it holds now.
void SealMapFile(const Path& file, const Path& shown_as);

// With a file or a folder, as ReadMap().
StoredMap ReadStoredMap(const Path& path);

void WriteMapTables(const StoredMap& stored, const Database& database);

// Whatever the tables hold, the result is one that the pipeline can work on, or this throws.
StoredMap ReadMapTables(const Database& database, std::uint32_t version);

}  // namespace ekfsfm
