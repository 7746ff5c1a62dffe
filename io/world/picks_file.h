#pragma once

#include <string_view>

#include "ekfsfm/io/error.h"
#include "sfm/pipelines/world/picks.h"

namespace ekfsfm {

// A line for each pick: its kind, and then its numbers. docs/world.md has the form. Throws
// FileError.
Picks ParsePicks(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
