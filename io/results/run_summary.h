#pragma once

#include "io/base/json.h"
#include "io/results/outcome.h"

namespace ekfsfm {

// What summary.json holds for a reconstruction.
Json Summarise(const Outcome& outcome);

// The parts of summary.json that an IMU and GPS add. docs/formats.md describes them.

void AddFixResidual(const ReconstructedFrame& frame, Json& json);
void AddSensors(const Outcome& outcome, Json& summary);

// A line for each georeferenced model.
std::string FormatGeoJson(const Reconstruction& result, const GeoPoint& origin, HeightDatum datum);

// As the summary in that folder has it, if there is one.
HeightDatum HeightDatumOf(const Path& result);

}  // namespace ekfsfm
