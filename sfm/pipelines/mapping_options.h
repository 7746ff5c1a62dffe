#pragma once

#include "sfm/backend/loops/loop_options.h"
#include "sfm/backend/refinement_options.h"
#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/features/extractor.h"
#include "sfm/frontend/map_thinner.h"
#include "sfm/frontend/registration_options.h"
#include "sfm/frontend/starter.h"
#include "sfm/graph/auditor.h"
#include "sfm/graph/pair_geometry.h"
#include "sfm/graph/view_graph.h"
#include "sfm/pipelines/localisation_options.h"
#include "sfm/pipelines/result/conclude.h"

namespace ekfsfm {

// Every setting of a pipeline, stage by stage.
struct MappingOptions {
  Preset preset = Preset::kDefault;
  // For every random choice.
  std::uint32_t seed = 0;
  Order order = Order::kAuto;
  FeatureOptions features = {};
  StartOptions start = {};
  RegistrationOptions registration = {};
  KeyframeOptions keyframes = {};
  ThinningOptions thinning = {};
  TriangulationOptions triangulation = {};
  RefinementOptions refinement = {};
  LoopOptions loops = {};
  PairGeometryOptions pairs = {};
  GraphOptions graph = {};
  AuditOptions audit = {};
  DynamicFeatureOptions dynamic_features = {};
  ResultOptions result = {};
  std::optional<Imu> imu = {};
  LocalisationOptions localisation = {};
};

}  // namespace ekfsfm
