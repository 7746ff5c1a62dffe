#pragma once

#include "sfm/audit/auditor.h"
#include "sfm/features/extractor.h"
#include "sfm/localisation/localisation_options.h"
#include "sfm/loops/loop_options.h"
#include "sfm/mapping/map_thinner.h"
#include "sfm/refinement/refinement_options.h"
#include "sfm/registration/registration_options.h"
#include "sfm/result/conclude.h"
#include "sfm/start/starter.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// Every setting of a pipeline, stage by stage.
struct MappingOptions {
  Preset preset = Preset::kDefault;
  // For every random choice.
  std::uint32_t seed = 0;
  FeatureOptions features = {};
  StartOptions start = {};
  RegistrationOptions registration = {};
  KeyframeOptions keyframes = {};
  ThinningOptions thinning = {};
  TriangulationOptions triangulation = {};
  RefinementOptions refinement = {};
  LoopOptions loops = {};
  PairGeometryOptions pairs = {};
  AuditOptions audit = {};
  IntruderOptions intruders = {};
  ResultOptions result = {};
  std::optional<Imu> imu = {};
  LocalisationOptions localisation = {};
};

}  // namespace ekfsfm
