#pragma once

#include "io/results/outcome.h"
#include "io/run/run_state.h"

namespace ekfsfm {

// About the camera, the models and the input, in that order.
std::vector<std::string> CollectWarnings(const RunState& run, const Outcome& outcome);

}  // namespace ekfsfm
