#pragma once

#include <utility>
#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

using Renames = std::vector<std::pair<Path, Path>>;

// All of them in order, or else none, even if this program is killed meanwhile. Returns errno.
int RenameAll(const Renames& renames);

}  // namespace ekfsfm
