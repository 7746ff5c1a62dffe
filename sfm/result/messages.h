#pragma once

#include <string>
#include <vector>

#include "sfm/result/diagnosis.h"
#include "sfm/start/obstacle.h"

namespace ekfsfm {

// What users read. docs/capture.md lists each message.

// The cause, and what to try.
std::string Describe(StartObstacle obstacle);

std::string Describe(Unplaced reason);

// A warning for each doubt.
std::vector<std::string> Describe(const Doubts& doubts, const Reconstruction& result);

}  // namespace ekfsfm
