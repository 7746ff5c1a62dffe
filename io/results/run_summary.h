#pragma once

#include <span>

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

// The parts that control points, markers and the like add.
void AddWorld(const Outcome& outcome, Json& summary);

// Over the control points that were used, or over the check points, in metres.
struct ControlRmse {
  ControlRmse(std::span<const ControlPoint> all, bool of_checks);

  int points = 0;
  double horizontal = 0;
  double vertical = 0;
};

}  // namespace ekfsfm
