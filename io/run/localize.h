#pragma once

#include "ekfsfm/io/maps.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// Localize(), for a caller that may have read the saved map already.
Result LocalizeIn(Capture capture, const Path& map, std::optional<StoredMap> read,
                  const LocalizeOptions& options);

}  // namespace ekfsfm
