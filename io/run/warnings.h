#pragma once

#include "io/run/outcome.h"

namespace ekfsfm {

// About the camera, the models and the input, in that order.
std::vector<std::string> CollectWarnings(const Outcome& outcome);

}  // namespace ekfsfm
