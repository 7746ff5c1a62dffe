#include "sfm/pipelines/world/resurvey.h"

#include <algorithm>
#include <map>
#include <string>
#include <utility>

#include "sfm/pipelines/result/export.h"
#include "sfm/pipelines/result/sensor_report.h"
#include "sfm/pipelines/result/survey_report.h"
#include "sfm/pipelines/save.h"
#include "sfm/pipelines/world/move_model.h"

namespace ekfsfm {
namespace {

// What only sensors can say again. A scale or a place that was given before gives way to this one.
std::map<int, World> WorldsBySensors(const Reconstruction& scene, const StoredMap& stored) {
  std::map<int, World> worlds;
  const bool has_imu = scene.imu && scene.imu->refusal.empty();
  for (int submap = 0; submap < std::ssize(stored.worlds); ++submap) {
    const World& own = stored.worlds[submap];
    const bool by_rig = std::ranges::any_of(stored.map.KeyframesOf(submap), [&](ViewId view) {
      return stored.map.IsInMetresByRig(view);
    });
    if (has_imu || by_rig)
      worlds[submap] = {own.in_metres, has_imu && own.upright, false, own.scale_sigma,
                        own.up_sigma};
  }
  return worlds;
}

// With what `earlier` has settled, and `now` has left as it was.
World WithEarlier(World now, const World& earlier) {
  if (now.georeferenced) return now;
  if (!now.in_metres) now.scale_sigma = earlier.scale_sigma;
  if (!now.upright) now.up_sigma = earlier.up_sigma;
  now.in_metres |= earlier.in_metres;
  now.upright |= earlier.upright;
  return now;
}

// What KLT's drift was is not in a result, so the frames between keyframes are better carried along
// than fitted again.
void CarryNonKeyframes(Map& map) {
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    if (map.IsLead(view) && map.FrameOf(view).parent != kNone)
      map.SetPose(view, map.CarriedPose(view));
  }
}

void TakeAdjusted(Reconstruction adjusted, Reconstruction& scene) {
  for (size_t i = 0; i < scene.frames.size(); ++i) {
    adjusted.frames[i].reason = std::move(scene.frames[i].reason);
    adjusted.frames[i].time = adjusted.frames[i].filtered.time = scene.frames[i].time;
  }
  scene.camera = adjusted.camera;
  scene.frames = std::move(adjusted.frames);
  scene.models = std::move(adjusted.models);
  scene.cameras = std::move(adjusted.cameras);
  scene.rig = std::move(adjusted.rig);
}

void TakeMoved(const Reconstruction& moved, Reconstruction& scene) {
  for (int model = 0; model < std::ssize(scene.models); ++model)
    MoveModel(scene, model, ChangeOfWorld(scene, moved, model));
  for (size_t i = 0; i < scene.frames.size(); ++i) {
    scene.frames[i].fix_residual = moved.frames[i].fix_residual;
    scene.frames[i].fix_is_outlier = moved.frames[i].fix_is_outlier;
  }
}

}  // namespace

void Resurvey(Reconstruction& scene, StoredMap& stored, const Survey& survey, bool may_adjust) {
  if (survey.marker_size == 0 && std::ranges::all_of(survey.points, &SurveyedPoint::is_check)) {
    FusedMap as_it_is{stored.map.CopyWithoutDescriptors()};
    for (int submap = 0; submap < std::ssize(stored.worlds); ++submap)
      as_it_is.models[submap].world = stored.worlds[submap];
    return ReportSurvey(as_it_is, survey, scene);
  }
  MappingOptions options = OptionsFor(stored, {});
  options.refinement.enabled = may_adjust;
  MapRefiner refiner(stored.map, options.refinement, options.triangulation, stored.statistics);
  if (may_adjust) refiner.PolishAgain();
  FusedMap fused = FuseSensors(stored.map, nullptr, options.refinement, refiner.Noise(),
                               WorldsBySensors(scene, stored), survey);
  if (may_adjust && CountFollowed(fused.map) == 0) CarryNonKeyframes(fused.map);
  for (auto& [submap, model] : fused.models)
    model.world = WithEarlier(model.world, stored.worlds[submap]);

  Reconstruction found = Export(fused.map, {});
  ReportSensors(fused, nullptr, found);
  ReportSurvey(fused, survey, found);
  for (const std::string& warning : scene.warnings) std::erase(found.warnings, warning);
  scene.warnings.insert(scene.warnings.begin(), found.warnings.begin(), found.warnings.end());
  scene.control = std::move(found.control);
  found = InFrameOrder(stored.provenance, std::move(found));
  may_adjust ? TakeAdjusted(std::move(found), scene) : TakeMoved(found, scene);

  fused.map.CopyDescriptorsOf(stored.map);
  stored.map = std::move(fused.map);
  for (const auto& [submap, model] : fused.models) stored.worlds[submap] = model.world;
  stored.Tidy();
  for (size_t model = 0; model < scene.models.size(); ++model) {
    scene.models[model].world = stored.worlds[model];
    if (!stored.worlds[model].upright) scene.models[model].height_sigma = 0;
  }
}

}  // namespace ekfsfm
