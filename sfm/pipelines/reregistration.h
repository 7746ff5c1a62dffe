#pragma once

#include "sfm/frontend/view_filter.h"
#include "sfm/graph/global_solution.h"
#include "sfm/pipelines/backend.h"

namespace ekfsfm {

// Builds the backend's map, which has no poses yet, from a global solution. The solution says where
// to look, and the filter registers each view there, or leaves it without a pose.
void Reregister(const GlobalSolution& solution, ViewFilter& filter, Backend& backend);

}  // namespace ekfsfm
