#pragma once

#include "sfm/dense/workspace.h"

namespace ekfsfm {

// Stores the view's raw depths, by PatchMatch from coarse to fine, seeded with its sparse points.
void EstimateDepths(const Workspace& workspace, int view);

}  // namespace ekfsfm
