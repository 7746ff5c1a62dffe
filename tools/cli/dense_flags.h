#pragma once

#include "ekfsfm/io/reconstruct.h"

namespace ekfsfm {

// Of the commands that make a dense cloud or a mesh. Throws UsageError.
DenseOptions DenseFlags(bool needs_cloud);

}  // namespace ekfsfm
