#include "sfm/pipelines/world/scene_map.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "pose/statistics.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/calibration/velocities.h"

namespace ekfsfm {
namespace {

// What has a sigma was estimated, and may be again.
CameraGroup GroupOfCamera(const SceneCamera& camera) {
  const CalibrationOptions options{.size = {camera.width, camera.height}};
  const CameraSigma& sigma = camera.sigma;
  CameraGroup group = UsualGroup(camera.camera, sigma.k1 > 0, options);
  LensSet more;
  more[LensParameter::kK2] = sigma.k2 > 0;
  more[LensParameter::kK3] = sigma.k3 > 0;
  more[LensParameter::kK4] = sigma.k4 > 0;
  more[LensParameter::kCentreX] = more[LensParameter::kCentreY] = sigma.cx > 0;
  if (group.free.any()) FreeLens(more, options, group);
  return group;
}

// Returns the framing of each of the scene's cameras.
std::vector<Framing> AddCameraGroups(const Reconstruction& scene, MapContents& all) {
  std::map<int, int> numbers;
  std::vector<Framing> framings;
  for (const SceneCamera& camera : scene.cameras) {
    const auto [number, is_new] =
        numbers.try_emplace(camera.group, static_cast<int>(numbers.size()));
    if (is_new) all.cameras.push_back(GroupOfCamera(camera));
    CameraGroup& group = all.cameras[number->second];
    Framing& framing = framings.emplace_back(
        Framing{number->second, {camera.width, camera.height}, camera.camera.fx / group.camera.fx});
    const Camera centred = framing.CameraIn(group);
    framing.shift = {camera.camera.cx - centred.cx, camera.camera.cy - centred.cy};
    group.zooms |= framing.zoom != 1;
    group.shifts |= !framing.shift.isZero(1e-6);
  }
  for (const RigMount& mount : scene.rig) {
    all.cameras[framings[mount.camera].group].mount = Mount{mount.rig_camera,
                                                            mount.given,
                                                            mount.cam_from_first.value_or(Rigid3{}),
                                                            mount.cam_from_first.has_value(),
                                                            mount.contradicted,
                                                            mount.rotation_sigma,
                                                            mount.translation_sigma};
  }
  return framings;
}

// A keyframe of its model that comes just before it, or else the first.
void ChooseParents(MapContents& all) {
  std::vector<ViewId> latest(all.submaps, kNone);
  for (auto view = static_cast<ViewId>(all.frames.size()) - 1; view >= 0; --view) {
    if (const Frame& frame = all.frames[view]; frame.keyframe && frame.lead == kNone)
      latest[frame.submap] = view;
  }
  for (ViewId view = 0; view < std::ssize(all.frames); ++view) {
    Frame& frame = all.frames[view];
    if (!frame.IsRegistered() || frame.coasted) continue;
    if (frame.keyframe && frame.lead == kNone) latest[frame.submap] = view;
    if (!frame.keyframe) frame.parent = latest[frame.submap];
  }
}

void AddViewsOfScene(const Reconstruction& scene, std::span<const Framing> framings,
                     MapContents& all) {
  constexpr double kFixSigma = 2;
  ViewId lead = kNone;
  int instants = 0;
  for (const ReconstructedFrame& own : scene.frames) {
    if (own.rig_camera == 0) lead = static_cast<ViewId>(all.frames.size());
    instants += own.rig_camera == 0 ? 1 : 0;
    Frame& frame = all.frames.emplace_back(Frame{.time = scene.frames[lead].time,
                                                 .order = {.position = instants - 1},
                                                 .rig_from_world = own.cam_from_world,
                                                 .uncertainty = {own.covariance},
                                                 .submap = own.model,
                                                 .keyframe = own.keyframe,
                                                 .coasted = own.coasted,
                                                 .lead = own.rig_camera == 0 ? kNone : lead,
                                                 .lag = own.time - scene.frames[lead].time});
    if (own.fix_residual)
      frame.fix = {own.cam_from_world.Centre() + *own.fix_residual, kFixSigma, 2 * kFixSigma};
    all.images.emplace_back().framing = framings[own.camera];
    all.tracking.push_back({own.filtered});
  }
  ChooseParents(all);
}

// The mounts are in the unit of the largest model.
void SetRigScales(const Reconstruction& scene, MapContents& all) {
  for (const Frame& frame : all.frames) {
    if (frame.lead == kNone || !frame.IsRegistered()) continue;
    Frame& lead = all.frames[frame.lead];
    const Mount mount =
        all.cameras[all.images[&frame - all.frames.data()].framing.group].mount.value_or(Mount{});
    const double baseline = (frame.rig_from_world.Centre() - lead.rig_from_world.Centre()).norm();
    const double stated = mount.cam_from_first.translation.norm();
    const bool in_metres = scene.models[frame.submap].world.in_metres;
    const bool has_same_unit =
        frame.submap == 0 || (in_metres && scene.models[0].world.in_metres) || stated == 0;
    lead.rig_scale = {has_same_unit ? 1 : baseline / stated, in_metres && mount.IsInMetres()};
  }
}

void AddPointsOfModel(const Model& model, MapContents& all) {
  // A keypoint's own sigma is lost, so its point's error stands in.
  constexpr double kSigmaOverError = 2;
  constexpr double kMinSigma = 0.05;
  std::vector<double> errors(model.points.size());
  std::ranges::transform(model.points, errors.begin(), &ScenePoint::error);
  const double usual = Median(errors);
  for (const ScenePoint& point : model.points) {
    const auto is_keyframe = [&](const ScenePoint::Sighting& seen) {
      return all.frames[seen.frame].keyframe;
    };
    if (std::ranges::count_if(point.track, is_keyframe) < 2) continue;
    const auto id = static_cast<PointId>(all.points.size());
    MapPoint& added = all.points.emplace_back();
    added.position = point.position;
    added.triangulated = true;
    const auto sigma =
        static_cast<float>(std::max(kMinSigma, kSigmaOverError * std::hypot(usual, point.error)));
    for (const ScenePoint::Sighting& seen : point.track) {
      Image& image = all.images[seen.frame];
      if (is_keyframe(seen))
        added.track.push_back({seen.frame, static_cast<int>(image.point_of.size())});
      image.features.keypoints.push_back({seen.pixel, sigma, point.colour});
      image.point_of.push_back(id);
    }
  }
}

}  // namespace

StoredMap MapOfScene(const Reconstruction& scene) {
  MapContents all{.shutter = scene.shutter, .submaps = static_cast<int>(scene.models.size())};
  AddViewsOfScene(scene, AddCameraGroups(scene, all), all);
  SetRigScales(scene, all);
  for (const Model& model : scene.models) AddPointsOfModel(model, all);
  StoredMap stored{Map(std::move(all))};
  Map& map = stored.map;
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    stored.provenance.frames.push_back(
        {.index = view, .time = scene.frames[view].time, .view = view});
    map.SetDepth(view, map.MedianDepth(view));
    if (map.FrameOf(view).parent != kNone) map.FixToParent(view);
  }
  for (int submap = 0; submap < map.SubmapCount(); ++submap) {
    stored.worlds.push_back(scene.models[submap].world);
    if (NeedsVelocities(map)) UpdateVelocities(map, map.ViewsOf(submap), true);
  }
  return stored;
}

}  // namespace ekfsfm
