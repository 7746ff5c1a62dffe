#pragma once

#include <gflags/gflags.h>

#include "ekfsfm/io/world.h"

// The flags of the commands that put a result into a world, or read one again.
DECLARE_string(images);

namespace ekfsfm {

WorldOptions WorldFlags();

}  // namespace ekfsfm
