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

// A result, and what its words were made from.
struct Conclusion {
  Reconstruction result = {};
  // Why it has no model.
  std::optional<StartObstacle> obstacle = {};
  int frames_without_texture = 0;
  // Of the keyframes' features. Zero if it is not worth a warning.
  double dynamic_share = 0;
  bool has_loose_orientations = false;
};

// Exports the map, diagnoses it, and puts that into words. `obstacle` explains an empty map.
Conclusion Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options);

}  // namespace ekfsfm
