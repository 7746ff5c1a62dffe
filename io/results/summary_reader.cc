#include "io/results/summary_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "io/base/file.h"
#include "io/calibration/camera_text.h"
#include "io/frames/frame_source.h"
#include "io/poses/pose_formats.h"
#include "io/report/summary.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// The value up to `last` that has this name, or else the first.
template <typename Enum>
Enum EnumNamed(const std::string& name, Enum last) {
  for (int i = 0; i <= static_cast<int>(last); ++i) {
    if (ToString(static_cast<Enum>(i)) == name) return static_cast<Enum>(i);
  }
  return Enum{};
}

// Zero if it is missing.
double NumberAt(const Json& json, const char* key) {
  return json.contains(key) ? NumberFromJson(json[key]) : 0;
}

Rigid3 RigidFromJson(const Json& json) {
  const std::array<double, 4> xyzw = json.at("rotation_xyzw");
  return {Eigen::Quaterniond(xyzw.data()), VectorFromJson(json.at("translation"))};
}

SceneCamera SceneCameraFromJson(const Json& json) {
  const auto own = [&](const char* key) { return NumberAt(json, key); };
  const Json sigmas = json.value("sigma", Json::object());
  const auto sigma = [&](const char* key) { return NumberAt(sigmas, key); };
  return {{own("fx"), own("fy"), own("cx"), own("cy"), own("k1"), own("k2"), own("p1"), own("p2"),
           own("k3"), own("k4"), own("k5"), own("k6"),
           EnumNamed(json.value("lens", ""), Lens::kEquirectangular)},
          json.at("width"),
          json.at("height"),
          {sigma("fx"), sigma("fy"), sigma("cx"), sigma("cy"), sigma("k1"), sigma("k2"),
           sigma("k3"), sigma("k4")},
          json.value("group", 0)};
}

void AddFrameFromJson(const Json& json, Outcome& outcome) {
  Reconstruction& scene = outcome.reconstruction;
  const std::string fate = json.at("fate");
  FrameNotes& notes = outcome.frames.emplace_back();
  notes.name = json.at("name");
  notes.time = json.at("time");
  notes.index = json.value("index", 0);
  notes.rig_camera = json.value("rig_camera", 0);
  if (fate == "skipped") {
    notes.problem = json.value("reason", "");
    return;
  }
  notes.mapped = static_cast<int>(scene.frames.size());
  outcome.names.push_back(notes.name);
  ReconstructedFrame& frame = scene.frames.emplace_back();
  frame.time = frame.filtered.time = notes.time;
  frame.model = json.value("model", -1);
  frame.keyframe = json.value("keyframe", false);
  frame.reason = json.value("reason", "");
  frame.filtered.status = EnumNamed(json.value("status", ""), PoseStatus::kRestarted);
  frame.filtered.inliers = json.value("inliers", 0);
  frame.camera = json.value("camera", 0);
  frame.coasted = fate == "coasted";
  if (json.contains("gps_residual")) frame.fix_residual = VectorFromJson(json["gps_residual"]);
  frame.fix_is_outlier = json.value("gps_outlier", false);
  frame.rig_camera = notes.rig_camera;
  for (const RigMount& mount : scene.rig) {
    if (mount.rig_camera == frame.rig_camera && frame.model < 0) frame.camera = mount.camera;
  }
}

void TakeFrames(const Json& summary, Outcome& outcome) {
  const Json& frames = summary.at("frames");
  SourceNotes& source = outcome.source;
  const auto is_index = [](const Json& frame) {
    const double time = frame.at("time");
    return time == std::floor(time) && time >= 0 && time < kMaxFrames;
  };
  source.has_times = summary.contains("shutter") ? summary["shutter"].at("unit") == "seconds"
                                                 : !std::ranges::all_of(frames, is_index);
  for (const Json& frame : frames) {
    AddFrameFromJson(frame, outcome);
    FrameNotes& notes = outcome.frames.back();
    // Earlier summaries have none.
    if (!frame.contains("index"))
      notes.index = IndexInSummary(frame, source.has_times)
                        .value_or(static_cast<int>(outcome.frames.size()) - 1);
    source.is_video = notes.name == VideoFrameName(notes.index) && source.has_times;
    for (const Json& other : frame.value("others", Json::array())) AddFrameFromJson(other, outcome);
  }
  source.sequence_length = summary.value("sequence_length", 0);
  source.frames_per_second = summary.value("frames_per_second", 0.0);
  const auto frame_named = [&](const std::string& name) {
    return static_cast<int>(std::ranges::find(outcome.names, name) - outcome.names.begin());
  };
  for (const Json& json : summary.value("weak_ties", Json::array())) {
    const WeakTie tie{
        json.at("kind") == "scale" ? WeakTie::Kind::kScale : WeakTie::Kind::kFewPoints,
        frame_named(json.at("from")), frame_named(json.at("to")), json.at("shared_points")};
    if (std::max(tie.frame, tie.other) < std::ssize(outcome.names))
      outcome.reconstruction.weak_ties.push_back(tie);
  }
}

ImuFit ImuFromJson(const Json& json) {
  if (!json.at("used").get<bool>()) return {.refusal = json.at("reason"), .cam_from_imu = {}};
  return {"",
          RigidFromJson(json.at("cam_from_imu")),
          NumberAt(json, "time_offset"),
          Radians(NumberAt(json, "rotation_sigma_deg")),
          NumberAt(json, "translation_sigma"),
          NumberAt(json, "time_offset_sigma"),
          VectorFromJson(json.at("gyroscope_bias")),
          VectorFromJson(json.at("accelerometer_bias")),
          NumberAt(json, "unexplained_rotation"),
          NumberAt(json, "noise_factor")};
}

void TakeSensors(const Json& summary, Outcome& outcome) {
  Reconstruction& scene = outcome.reconstruction;
  for (const Json& json : summary.value("rig", Json::array())) {
    const auto pose = [&](const char* key) {
      return json.contains(key) ? std::optional(RigidFromJson(json[key])) : std::nullopt;
    };
    scene.rig.push_back({json.at("rig_camera"), json.at("camera"), pose("given"),
                         pose("cam_from_first"), Radians(NumberAt(json, "rotation_sigma_deg")),
                         NumberAt(json, "translation_sigma"), json.at("contradicted")});
  }
  SensorNotes& notes = outcome.sensor_notes;
  if (summary.contains("imu")) {
    notes.imu = summary["imu"].at("source").get<std::string>();
    scene.imu = ImuFromJson(summary["imu"]);
  }
  if (summary.contains("gps")) notes.gps = summary["gps"].at("source").get<std::string>();
}

void TakeWorldNotes(const Json& summary, Outcome& outcome) {
  WorldNotes& notes = outcome.world_notes;
  if (outcome.Origin()) {
    const Georeference place = GeoreferenceFromJson(summary);
    outcome.sensor_notes.origin = place.origin;
    outcome.sensor_notes.datum = place.datum;
    notes.crs = place.crs;
  }
  notes.control = summary.value(Json::json_pointer("/survey/control/source"), "");
  notes.check = summary.value(Json::json_pointer("/survey/check/source"), "");
  notes.marker_size = summary.value("marker_size", 0.0);
  notes.up_from = summary.value("up_from", "");
  for (const Json& json : summary.value(Json::json_pointer("/survey/points"), Json::array())) {
    outcome.reconstruction.control.push_back(
        {json.at("name"), json.at("check"), json.value("problem", ""),
         json.contains("residual") ? std::optional(VectorFromJson(json["residual"])) : std::nullopt,
         json.at("marks"), NumberAt(json, "error"), json.at("wrong_marks")});
  }
}

void TakeSettings(const Json& summary, Outcome& outcome) {
  const Json& settings = summary.at("settings");
  outcome.settings = {settings.at("preset") == "paper" ? Preset::kPaper : Preset::kDefault,
                      settings.at("refine") == "full",
                      settings.value("registration", "ekfpnp"),
                      settings.value("sift", "") == "opencv",
                      settings.value("seed", 0U),
                      settings.value("init", "") == "ground-truth",
                      settings.value("live", false)};
  outcome.stride = settings.value("stride", 1);
  outcome.masks = settings.value("masks", "");
  outcome.order_was_found = settings.value("order", "") == "found";
  outcome.command = summary.at("command");
  outcome.input = summary.at("input").get<std::string>();
  outcome.partial = summary.value("partial", false);
  outcome.warnings = summary.at("warnings");
  // The dense files are not read with it.
  std::erase_if(outcome.warnings, [](const std::string& one) { return one.starts_with("dense:"); });
  const Json& counts = summary.at("counts");
  outcome.passes = counts.value("passes", 1);
  using Counts = MappingStatistics;
  for (const auto& [key, count] : {std::pair("followed_by_klt", &Counts::followed_by_flow),
                                   {"p3p_assisted", &Counts::assisted},
                                   {"filter_restarts", &Counts::restarts},
                                   {"relocalisations", &Counts::relocalisations},
                                   {"loops", &Counts::loops},
                                   {"joins", &Counts::merges},
                                   {"placed_by_pair", &Counts::placed_by_pair},
                                   {"cuts", &Counts::cuts}})
    outcome.statistics.*count = counts.value(key, 0);
  for (const Json& json : summary.value("captures", Json::array()))
    outcome.maps.captures.push_back({json.at("input").get<std::string>(), json.at("prefix"),
                                     json.at("index_offset"), json.at("time_offset")});
}

void TakeCameras(const Json& summary, Outcome& outcome) {
  Reconstruction& scene = outcome.reconstruction;
  const Json& usual = summary.at("camera");
  for (const Json& json : summary.value("cameras", Json::array({usual})))
    scene.cameras.push_back(SceneCameraFromJson(json));
  const SceneCamera first = SceneCameraFromJson(usual);
  std::tie(scene.camera, scene.width, scene.height) =
      std::tuple(first.camera, first.width, first.height);
  outcome.camera_source = usual.value("source", "");
  outcome.camera_estimated = usual.value("estimated", false);
  const Json shutter = summary.value("shutter", Json::object());
  scene.shutter = {EnumNamed(shutter.value("kind", ""), Shutter::Kind::kRolling),
                   NumberAt(shutter, "readout"), NumberAt(shutter, "readout_sigma")};
}

bool IsConsistent(const Reconstruction& scene) {
  const auto is_camera = [&](int camera) {
    return camera >= 0 && camera < std::ssize(scene.cameras) &&
           scene.cameras[camera].camera.IsValid();
  };
  const auto is_sound = [&](const ReconstructedFrame& frame) {
    return is_camera(frame.camera) && frame.model >= -1 && frame.model < std::ssize(scene.models) &&
           (frame.model >= 0 || !frame.keyframe);
  };
  return !scene.models.empty() && !scene.frames.empty() && scene.frames[0].rig_camera == 0 &&
         std::ranges::all_of(scene.frames, is_sound) &&
         std::ranges::all_of(scene.rig, is_camera, &RigMount::camera);
}

}  // namespace

Outcome OutcomeOfSummary(const Json& summary, const Path& file) {
  if (const int version = summary.at("format_version"); version > kSummaryVersion)
    throw FileError(file, fmt::format("it is of version {}, which needs a newer ekfsfm", version));
  Outcome outcome;
  Reconstruction& scene = outcome.reconstruction;
  TakeSettings(summary, outcome);
  TakeCameras(summary, outcome);
  TakeSensors(summary, outcome);
  TakeFrames(summary, outcome);
  for (const Json& json : summary.at("models"))
    scene.models.push_back({{},
                            0,
                            json.contains("world") ? WorldFromJson(json["world"]) : World{},
                            NumberAt(json, "point_sigma"),
                            NumberAt(json, "height_sigma")});
  if (!IsConsistent(scene))
    throw FileError(file, "its frames, cameras and models do not fit together");
  for (const ReconstructedFrame& frame : scene.frames) {
    if (frame.model >= 0 && frame.rig_camera == 0) ++scene.models[frame.model].frames;
  }
  TakeWorldNotes(summary, outcome);
  return outcome;
}

}  // namespace ekfsfm
