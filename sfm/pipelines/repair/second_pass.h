#pragma once

#include "sfm/pipelines/repair/passes.h"

namespace ekfsfm {

// Whether photographs are worth mapping again: with the features of warped views too, with the
// camera that was found, and in a better order if the given one is of no use.
bool NeedsSecondPass(const BestPass& first, Order order);

}  // namespace ekfsfm
