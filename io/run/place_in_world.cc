#include "io/run/place_in_world.h"

#include <fmt/format.h>

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/world/image_clues.h"
#include "sfm/pipelines/result/model_warnings.h"
#include "sfm/pipelines/world/move_model.h"

namespace ekfsfm {
namespace {

void MoveIntoWorld(int model, const Similarity3& new_from_old, const World& world, Outcome& outcome,
                   StoredMap* stored) {
  Reconstruction& scene = outcome.reconstruction;
  MoveModel(scene, model, new_from_old);
  scene.models[model].world = world;
  if (!world.upright) scene.models[model].height_sigma = 0;
  if (stored == nullptr) return;
  stored->map.MoveSubmap(model, model, new_from_old);
  stored->worlds[model] = world;
}

}  // namespace

Survey SurveyOf(const SurveyInput& input, const WorldOptions& options, const Map& map,
                std::span<const ViewId> view_of, bool has_origin, Outcome& outcome,
                std::vector<std::string>& warnings) {
  SensorNotes& sensors = outcome.sensor_notes;
  WorldNotes& notes = outcome.world_notes;
  if (input.HasControl() && !has_origin) sensors.origin = input.Middle();
  if (!input.Crs().empty()) notes.crs = input.Crs();
  if (!options.control.empty()) notes.control = options.control;
  if (!options.control.empty() || !options.check.empty()) notes.check = options.check;
  Survey survey{
      input.Points(outcome.names, view_of, sensors.origin, warnings), {}, options.marker_size};
  if (options.marker_size == 0) return survey;
  notes.marker_size = options.marker_size;
  survey.markers = FindMarkers(outcome.Origins(), map, view_of);
  return survey;
}

bool IsPlacedByControl(const Reconstruction& scene) {
  return std::ranges::any_of(scene.control, [](const ControlPoint& point) {
    return !point.is_check && point.problem.empty();
  });
}

void NoteDatum(const SurveyInput& input, Outcome& outcome) {
  if (!input.HasControl() || IsPlacedByControl(outcome.reconstruction))
    outcome.sensor_notes.datum = input.Datum();
}

std::optional<std::string> StandUpright(bool has_frames, Outcome& outcome, StoredMap* stored) {
  const Reconstruction& scene = outcome.reconstruction;
  const FrameOrigins origins = outcome.Origins();
  std::optional<std::string> of_largest;
  for (int model = 0; model < std::ssize(scene.models); ++model) {
    const auto warn = [&](const std::string& what) {
      if (std::cmp_less(model, kModelsWarnedOf))
        outcome.warnings.push_back(
            fmt::format("upright: {} {}", ModelName(model, scene.models.size()), what));
    };
    World world = scene.models[model].world;
    if (world.georeferenced) {
      warn("is georeferenced, so it keeps its axes and its heights");
      continue;
    }
    const UprightFit found =
        FindUpright(scene, model, FindUprightClues(has_frames ? &origins : nullptr, scene, model));
    if (!found.refusal.empty()) {
      warn(
          fmt::format("was left as it lay: {}; pick three points on the floor in the report, for "
                      "'align --picks'",
                      found.refusal));
      if (model == 0) of_largest = found.refusal;
      continue;
    }
    if (!found.has_ground) warn("shows no level ground, so z is zero under its lowest points");
    if (model == 0 && !world.upright) outcome.world_notes.up_from = found.evidence;
    world.upright = true;
    world.up_sigma = found.sigma;
    MoveIntoWorld(model, found.upright_from_model, world, outcome, stored);
  }
  return of_largest;
}

void FollowPicks(const Picks& picks, Outcome& outcome, StoredMap* stored) {
  Reconstruction& scene = outcome.reconstruction;
  const PickedWorld picked = WorldOfPicks(scene, picks);
  if (scene.models[0].world.georeferenced) {
    outcome.warnings.emplace_back(
        "the picks have taken the model off the map, so it has no points.las");
    scene.control.clear();
    for (ReconstructedFrame& frame : scene.frames) {
      if (frame.model == 0) frame.fix_residual.reset();
    }
  }
  if (!picks.floor.empty()) outcome.world_notes.up_from = "the floor that was picked";
  MoveIntoWorld(0, picked.new_from_old, picked.world, outcome, stored);
}

}  // namespace ekfsfm
