#pragma once

#include "io/results/outcome.h"
#include "io/run/run_state.h"

namespace ekfsfm {

// About the camera, the models and the input, in that order.
std::vector<std::string> CollectWarnings(const RunState& run, const Outcome& outcome);

// Of the sensors' files, and of the frames that they do not cover.
std::vector<std::string> SensorWarnings(const RunState& run, const Outcome& outcome);

}  // namespace ekfsfm
