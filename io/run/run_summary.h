#pragma once

#include "io/json.h"
#include "io/run/outcome.h"

namespace ekfsfm {

// What summary.json holds for a reconstruction.
Json Summarise(const Outcome& outcome);

}  // namespace ekfsfm
