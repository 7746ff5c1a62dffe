#pragma once

#include "sfm/dense/workspace.h"

namespace ekfsfm {

// Stores the simplified surface in a block's bricks. Its border has the same vertices as its
// neighbours', whatever their level.
void MeshBlock(const Workspace& workspace, int block);

}  // namespace ekfsfm
