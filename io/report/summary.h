#pragma once

#include "ekfsfm/io/trajectory.h"
#include "ekfsfm/pose/ekfpnp.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "io/base/json.h"

// The parts of summary.json that the commands share.
namespace ekfsfm {

// Rises when a field changes its meaning or goes. New fields may appear without that.
constexpr int kSummaryVersion = 1;

std::string_view ToString(Alignment alignment);

// The format's version, the program's, and the command.
Json BeginSummary(std::string_view command);

Json CameraToJson(const Camera& camera);

// The status, inliers and standard deviations.
Json EstimateToJson(const PoseEstimate& estimate);

Json EvaluationToJson(const Evaluation& evaluation, const Trajectory& estimate);

Json WorldToJson(const World& world);
// Throws Json::exception.
World WorldFromJson(const Json& json);

}  // namespace ekfsfm
