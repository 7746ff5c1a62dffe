#pragma once

#include "io/results/outcome.h"
#include "io/run/run_state.h"

namespace ekfsfm {

// Of the sensors' files, and of the frames that they do not cover.
std::vector<std::string> SensorWarnings(const RunState& run, const Outcome& outcome);

}  // namespace ekfsfm
