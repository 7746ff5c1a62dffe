#pragma once

#include "io/base/json.h"
#include "io/results/outcome.h"

namespace ekfsfm {

// What summary.json holds for a reconstruction.
Json Summarise(const Outcome& outcome);

}  // namespace ekfsfm
