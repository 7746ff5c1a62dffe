#pragma once

#include <string>

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/backend/sensor_fusion.h"

namespace ekfsfm {

// What is missing, and what to do. `points` is how many control points can be used.
std::string Describe(ControlFault fault, int points);

// Adds the table of control and check points, and warnings of all that was left out. Each of those
// begins with "control:" or "markers:".
void ReportSurvey(const FusedMap& fused, const Survey& survey, Reconstruction& result);

}  // namespace ekfsfm
