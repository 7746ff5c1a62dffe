#pragma once

#include "io/base/file.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

struct ImportedMap {
  StoredMap stored;
  // About images that could not be used.
  std::vector<std::string> warnings = {};
  // For each of the map's models, the number that it has in the folder.
  std::vector<int> model_numbers = {};
};

// As ImportMap().
ImportedMap ImportStoredMap(const Path& model, const Path& images);

}  // namespace ekfsfm
