#pragma once

#include <string>

#include "ekfsfm/io/geo_point.h"
#include "ekfsfm/io/trajectory.h"
#include "ekfsfm/pose/ekfpnp.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "io/base/gps_reading.h"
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

// Where the georeferenced models of a result are on the Earth.
struct Georeference {
  GeoPoint origin = {};
  HeightDatum datum = HeightDatum::kUnstated;
  // As in WorldNotes.
  std::string crs = {};
};

std::string_view ToString(HeightDatum datum);
Json GeoreferenceToJson(const Georeference& place);
// From a whole summary. Throws Json::exception if it has none.
Georeference GeoreferenceFromJson(const Json& summary);

Json VectorToJson(const Eigen::Vector3d& vector);
// With NaN for null. Throws Json::exception, as does the next.
Eigen::Vector3d VectorFromJson(const Json& json);
double NumberFromJson(const Json& json);

}  // namespace ekfsfm
