#pragma once

#include "io/json.h"
#include "io/run/outcome.h"

namespace ekfsfm {

// The parts of summary.json that an IMU and GPS add. docs/formats.md describes them.
Json WorldToJson(const World& world);
// Throws Json::exception.
World WorldFromJson(const Json& json);
void AddFixResidual(const ReconstructedFrame& frame, Json& json);
void AddSensors(const Outcome& outcome, Json& summary);

// A line for each georeferenced model.
std::string FormatGeoJson(const Reconstruction& result, const GeoPoint& origin, HeightDatum datum);

// As the summary in that folder has it, if there is one.
HeightDatum HeightDatumOf(const Path& result);

}  // namespace ekfsfm
