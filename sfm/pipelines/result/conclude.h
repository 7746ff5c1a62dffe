#pragma once

#include "sfm/frontend/obstacle.h"
#include "sfm/graph/weak_ties.h"
#include "sfm/pipelines/result/diagnosis.h"
#include "sfm/pipelines/result/export.h"

namespace ekfsfm {

struct ResultOptions {
  ExportOptions points = {};
  DiagnosisOptions diagnosis = {};
  WeakTieOptions weak_ties = {};
};

// Exports the map, diagnoses it, and puts that into words. `obstacle` explains an empty map.
Reconstruction Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options);

}  // namespace ekfsfm
