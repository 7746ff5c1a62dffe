#pragma once

#include "io/run/outcome.h"

namespace ekfsfm {

// Of the sensors' files, and of the frames that they do not cover.
std::vector<std::string> SensorWarnings(const Outcome& outcome);

}  // namespace ekfsfm
