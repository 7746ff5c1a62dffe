#pragma once

#include "sfm/result/diagnosis.h"
#include "sfm/result/export.h"
#include "sfm/result/weak_ties.h"
#include "sfm/start/obstacle.h"

namespace ekfsfm {

struct ResultOptions {
  ExportOptions points = {};
  DiagnosisOptions diagnosis = {};
  WeakTieOptions weak_ties = {};
};

// Exports the map, diagnoses it, and puts that into words. `obstacle` explains an empty map.
Reconstruction Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options);

}  // namespace ekfsfm
