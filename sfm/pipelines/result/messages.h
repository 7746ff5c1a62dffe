#pragma once

#include <string>
#include <vector>

#include "sfm/frontend/obstacle.h"
#include "sfm/pipelines/result/diagnosis.h"

namespace ekfsfm {

// What users read. docs/capture.md lists each message.

// The cause, and what to try.
std::string Describe(StartObstacle obstacle);

std::string Describe(Unplaced reason);

std::string Describe(const ExcludedFeatures& excluded);

// `names` are those of the reconstruction's frames.
std::string Describe(const WeakTie& tie, std::span<const std::string> names);

// A warning for each doubt.
std::vector<std::string> Describe(const Doubts& doubts, const Reconstruction& result);

}  // namespace ekfsfm
