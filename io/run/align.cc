#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ekfsfm/io/world.h"
#include "io/base/file.h"
#include "io/base/result_layout.h"
#include "io/maps/map_file.h"
#include "io/results/result_files.h"
#include "io/results/result_reader.h"
#include "io/run/place_in_world.h"
#include "io/world/picks_file.h"
#include "sfm/pipelines/world/move_model.h"
#include "sfm/pipelines/world/resurvey.h"
#include "sfm/pipelines/world/scene_map.h"
#include "sfm/util/parallel.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {
namespace {

void RequireSomethingToDo(const Path& result, const AlignOptions& options) {
  const WorldOptions& world = options.world;
  if (!world.MovesModels() && world.check.empty() && world.crs.empty() && options.picks.empty())
    throw std::invalid_argument(
        "aligning needs control or check points, a coordinate system, a marker size, upright or "
        "picks");
  if (!options.picks.empty() &&
      !(world.control.empty() && world.check.empty() && world.crs.empty()))
    throw std::invalid_argument(
        "picks make a world of their own, so they take no control points, check points or "
        "coordinate system");
  if (options.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (std::error_code missing; std::filesystem::equivalent(result, options.out, missing))
    throw FileError(options.out,
                    "it holds the result, which aligning leaves as it is; choose another --out");
}

// By frame.
std::vector<ViewId> ViewsOfFrames(const StoredMap& stored, const Reconstruction& scene,
                                  const Path& folder) {
  std::vector<ViewId> views;
  for (const MappedFrame& frame : stored.provenance.frames) {
    if (frame.view != kNone) views.push_back(frame.view);
  }
  const auto submap_of = [&](ViewId view) { return stored.map.SubmapOf(view); };
  if (!std::ranges::equal(views, scene.frames, {}, submap_of, &ReconstructedFrame::model))
    throw FileError(folder, "its map is not that of its summary.json");
  return views;
}

// A localised result has too few views of its points to adjust them.
bool HasTracks(const Reconstruction& scene) {
  return std::ranges::count(scene.frames, true, &ReconstructedFrame::keyframe) > 1 &&
         std::ranges::all_of(scene.models[0].points,
                             [](const ScenePoint& point) { return point.track.size() > 1; });
}

// The earlier ones on a topic no longer hold.
void DropWarnings(std::string_view topic, Outcome& outcome) {
  std::erase_if(outcome.warnings,
                [&](const std::string& warning) { return warning.starts_with(topic); });
}

// With the first warning on the topic as the cause.
[[noreturn]] void ThrowWarning(const Path& path, std::string_view topic,
                               const Reconstruction& scene) {
  const auto warning = std::ranges::find_if(
      scene.warnings, [&](const std::string& one) { return one.starts_with(topic); });
  throw FileError(path, warning == scene.warnings.end() ? "it could not be used"
                                                        : warning->substr(topic.size() + 1));
}

void ApplySurvey(const Path& folder, const WorldOptions& options, const SurveyInput& input,
                 StoredMap& stored, Outcome& outcome) {
  Reconstruction& scene = outcome.reconstruction;
  const std::vector<ViewId> views = ViewsOfFrames(stored, scene, folder);
  if (const std::optional<Eigen::Vector3d>& origin = stored.provenance.origin)
    outcome.sensor_notes.origin = {origin->x(), origin->y(), origin->z()};
  const bool has_fixes = std::ranges::any_of(
      stored.map.Frames(), [](const Frame& frame) { return frame.fix.has_value(); });
  if (input.HasControl()) DropWarnings("control:", outcome);
  if (options.marker_size > 0) DropWarnings("markers:", outcome);
  std::erase_if(scene.control, [&](const ControlPoint& point) {
    return point.is_check && !options.check.empty();
  });
  std::vector<std::string> warnings;
  const Survey survey = SurveyOf(input, options, stored.map, views, has_fixes, outcome, warnings);
  const bool has_imu = scene.imu && scene.imu->refusal.empty();
  if (options.marker_size > 0)
    scene.models[0].world.in_metres = stored.worlds[0].in_metres &= has_imu || !scene.rig.empty();
  Resurvey(scene, stored, survey, outcome.settings.refine == true && HasTracks(scene) && !has_imu);
  if (input.HasControl() && !IsPlacedByControl(scene))
    ThrowWarning(options.control, "control:", scene);
  if (options.marker_size > 0 && !scene.models[0].world.in_metres)
    ThrowWarning(folder, "markers:", scene);
  NoteDatum(input, outcome);
  if (const std::optional<GeoPoint> origin = outcome.Origin())
    stored.provenance.origin = {origin->latitude, origin->longitude, origin->height};
  for (const std::string& warning : scene.warnings) {
    if (std::ranges::count(outcome.warnings, warning) == 0) warnings.push_back(warning);
  }
  outcome.warnings.insert(outcome.warnings.begin(), warnings.begin(), warnings.end());
}

void AlignOutcome(const Path& folder, const AlignOptions& options, const SurveyInput& input,
                  std::optional<Picks> picks, Outcome& outcome) {
  const WorldOptions& world = options.world;
  const bool has_map = FindMapFile(folder).has_value();
  const bool has_survey = input.HasControl() || !world.check.empty() || world.marker_size > 0;
  StoredMap stored = has_map      ? ReadStoredMap(folder)
                     : has_survey ? MapOfScene(outcome.reconstruction)
                                  : StoredMap{};
  if (has_map) ViewsOfFrames(stored, outcome.reconstruction, folder);
  Reconstruction as_picked;
  as_picked.frames = outcome.reconstruction.frames;
  if (has_survey) {
    ApplySurvey(folder, world, input, stored, outcome);
  } else if (!input.Crs().empty()) {
    outcome.world_notes.crs = input.Crs();
    NoteDatum(input, outcome);
  }
  if (world.upright || (picks && !picks->floor.empty())) DropWarnings("upright:", outcome);
  if (world.upright) {
    const std::optional<std::string> refusal =
        StandUpright(true, outcome, has_map ? &stored : nullptr);
    if (refusal)
      throw FileError(
          folder,
          fmt::format(
              "up is not clear: {}; pick three points on the floor in the report, for --picks",
              *refusal));
  }
  if (picks) {
    picks->Move(ChangeOfWorld(as_picked, outcome.reconstruction, 0));
    try {
      FollowPicks(*picks, outcome, has_map ? &stored : nullptr);
    } catch (const std::invalid_argument& error) {
      throw FileError(options.picks, error.what());
    }
  }
  if (has_map) outcome.map = StoredMap::Share(std::move(stored));
}

}  // namespace

Result Align(const Path& result, const AlignOptions& options) {
  const Stopwatch watch;
  const WorldOptions& world = options.world;
  RequireSomethingToDo(result, options);
  const auto outcome = std::make_shared<Outcome>(ReadResult(result, options.images));
  const Reconstruction& scene = outcome->reconstruction;
  const Georeference known{outcome->sensor_notes.origin, outcome->sensor_notes.datum,
                           outcome->world_notes.crs};
  const SurveyInput input(world, outcome->Origin() ? std::optional(known) : std::nullopt);
  input.RequireMarksIn(outcome->names, {scene.width, scene.height},
                       outcome->sensor_notes.gps && outcome->Origin());
  if (world.marker_size > 0 && outcome->Origin() && !input.HasControl())
    throw FileError(result, "it is georeferenced, so it is in metres without markers");
  if (world.marker_size > 0) RequireFrames(*outcome, result, "markers need");
  if (world.upright && !scene.models[0].world.upright)
    RequireFrames(*outcome, result, "vertical lines need");
  const std::optional<Picks> picks =
      options.picks.empty() ? std::nullopt
                            : std::optional(ParsePicks(ReadFile(options.picks), options.picks));
  for (const Path& file : {world.control, world.check, options.picks}) {
    if (!file.empty()) outcome->sources.push_back(std::filesystem::absolute(file));
  }
  std::optional<OutputFolder> out;
  if (!options.out.empty()) {
    out.emplace(options.out, options.write.overwrite,
                ResultFileNames({false, input.HasControl() || outcome->Origin(),
                                 FindMapFile(result).has_value()}),
                outcome->sources);
    RequireNoOverrides(options.out);
  }
  WithThreads(options.threads, [&] {
    AlignOutcome(result, options, input, picks, *outcome);
    outcome->command = "align";
    if (std::filesystem::exists(result / kDenseCloudName))
      outcome->warnings.emplace_back(
          "dense: the dense cloud has stayed in the old world; 'densify' makes one in this");
    outcome->seconds = outcome->statistics.seconds.sensors = watch.Seconds();
    if (!out) return;
    if (const auto kept = outcome->partial ? out->YieldToWholeResult() : std::nullopt)
      outcome->warnings.push_back(*kept);
    outcome->folder = out->Folder();
    for (std::string& moved : WriteResultFiles(*outcome, options.write.model_format, false, *out))
      outcome->warnings.push_back(std::move(moved));
  });
  return Outcome::Share(outcome);
}

}  // namespace ekfsfm
