#include "sfm/localisation/camera_fitter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/calibration/camera_groups.h"
#include "sfm/calibration/velocities.h"
#include "sfm/localisation/camera_probe.h"
#include "sfm/refinement/pose_covariances.h"

namespace ekfsfm {
namespace {

// The loss's scale is that of real errors, in the keypoints' stated sigmas.
constexpr BundleOptions kOnHeldPoints{
    .tolerance = 1e-3, .loss_scale = 0.5, .refine_camera = true, .held = Held::kPoints};

// What a camera of this size may be, besides what was guessed.
std::vector<Camera> LikelyCameras(const Map& map, const View& view, bool may_change_lens) {
  std::vector<Camera> cameras;
  for (const CameraGroup& group : map.cameras) {
    if (group.size == view.framing.size && group.camera.lens != Lens::kEquirectangular &&
        (may_change_lens || group.camera.lens == view.camera.lens))
      cameras.push_back(group.camera);
  }
  for (const double field_deg : {100, 125, 150, 175, 200}) {
    const double focal = view.framing.size.maxCoeff() / Radians(field_deg);
    if (may_change_lens)
      cameras.push_back({.fx = focal,
                         .fy = focal,
                         .cx = view.camera.cx,
                         .cy = view.camera.cy,
                         .lens = Lens::kFisheye});
  }
  return cameras;
}

}  // namespace

bool CameraFitter::IsOnlyAGuess(ViewId view) const {
  const int group = map_.views[view].framing.group;
  return map_.cameras[group].free.any() && !placed_.contains(group);
}

bool CameraFitter::TryOtherCamera(ViewId id, std::span<const ViewId> keyframes,
                                  const std::function<bool()>& place) {
  constexpr size_t kKeyframes = 2;
  View& view = map_.views[id];
  CameraGroup& group = map_.cameras[view.framing.group];
  if (group.free.none()) return false;
  const bool is_first = IsOnlyAGuess(id);
  const std::vector<Camera> others =
      is_first ? LikelyCameras(map_, view, calibration_.may_change_lens) : std::vector<Camera>();
  const CameraGroup before = group;
  const double zoom = view.framing.zoom;
  for (const ViewId keyframe : keyframes.first(std::min(keyframes.size(), kKeyframes))) {
    const std::optional<Camera> camera =
        ProbeCamera(map_, view, MatchToKeyframe(map_, view.features, keyframe, kAllFeatures, {}),
                    others, options_, seed_);
    if (!camera) continue;
    if (is_first) {
      if (camera->lens != group.camera.lens) ChangeLens(*camera, group);
      group.camera = *camera;
      // EXIF still has its say, unless it was far off.
      if (std::abs(group.PriorError(LensParameter::kFocal)) > 3 * calibration_.tagged_focal_sigma)
        group.prior = Zoomed(group.prior, camera->fx / group.prior.fx);
      map_.UpdateCameras();
    } else if (std::abs(std::log(camera->fx / view.camera.fx)) > calibration_.min_zoom) {
      group.zooms = true;
      map_.SetZoom(id, camera->fx / group.camera.fx);
    } else {
      continue;
    }
    if (place()) return true;
    group = before;
    view.framing.zoom = zoom;
    map_.UpdateCameras();
  }
  return false;
}

void CameraFitter::AfterView(ViewId view) {
  const int group = map_.views[view].framing.group;
  std::vector<ViewId>& placed = placed_[group];
  placed.insert(std::ranges::upper_bound(placed, view), view);
  if (map_.cameras[group].free.none() ||
      placed.size() <= ShareOf(fitted_at_[group], options_.growth))
    return;
  fitted_at_[group] = placed.size();
  Fit(group);
}

CameraFitter::Sample CameraFitter::SampleOf(int group) const {
  const std::vector<ViewId>& placed = placed_.at(group);
  const bool zooms = map_.cameras[group].zooms;
  // Under a zoom, each view has a focal length to find.
  const size_t count = zooms ? placed.size() : std::min(placed.size(), options_.views);
  Sample sample{{}, {.cameras = map_.cameras, .readout = map_.shutter.readout}};
  for (int i = 0; i < static_cast<int>(count); ++i) {
    const ViewId id = sample.views.emplace_back(placed[i * placed.size() / count]);
    const View& view = map_.views[id];
    sample.bundle.views.push_back({view.CamFromWorld(), false, view.framing, view.sweep,
                                   view.velocity, zooms && i > 0 ? i : kNone});
    const std::vector<PointMatch> matches = map_.MatchesOf(id);
    for (const Correspondence& one :
         map_.ToCorrespondences(view.features, Strongest(matches, options_.points_per_view)))
      sample.bundle.AddKnownPoint(i, one);
  }
  return sample;
}

void CameraFitter::Fit(int group) {
  Sample sample = SampleOf(group);
  Bundle& best = sample.bundle;
  double cost = AdjustBundle(best, kOnHeldPoints);
  const auto try_with = [&](double min_gain, const auto& change) {
    Bundle other = best;
    change(other.cameras[group]);
    const double own = AdjustBundle(other, kOnHeldPoints);
    if (!(own < (1 - min_gain) * cost) || !other.cameras[group].camera.IsValid()) return;
    best = std::move(other);
    cost = own;
  };
  for (const LensSet& more :
       {LensSetOf(LensParameter::kK2), LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY),
        LensSetOf(LensParameter::kAspect)}) {
    if ((best.cameras[group].free & more) != more)
      try_with(options_.min_gain, [&](CameraGroup& own) { FreeLens(more, calibration_, own); });
  }
  // More tools read pinholes, so a fisheye must be clearly better.
  constexpr double kMaxPinholeAngleDeg = 65;
  const Camera camera = best.cameras[group].camera;
  const double reach = best.cameras[group].size.cast<double>().norm() / 2;
  if (calibration_.may_change_lens &&
      (!camera.IsWide() || AngleAtRadius(camera, reach) < Radians(kMaxPinholeAngleDeg))) {
    try_with(
        camera.IsWide() ? -options_.min_gain : options_.min_gain_of_kind, [&](CameraGroup& own) {
          ChangeLens(
              WithOtherLens(camera, camera.IsWide() ? Lens::kPinhole : Lens::kFisheye, reach), own);
          FreeLens(LensSetOf(LensParameter::kK2), calibration_, own);
        });
  }
  if (!best.cameras[group].camera.IsValid()) return;
  map_.cameras[group] = best.cameras[group];
  for (size_t i = 0; i < sample.views.size(); ++i) {
    View& view = map_.views[sample.views[i]];
    view.framing.zoom = best.views[i].framing.zoom;
    view.SetPose(best.views[i].cam_from_world);
    view.cam_from_parent = view.CamFromWorld() * map_.views[view.parent].CamFromWorld().Inverse();
  }
  map_.UpdateCameras();
  VLOG(1) << "on " << sample.views.size() << " views, the focal length is "
          << map_.cameras[group].camera.fx;
}

void CameraFitter::FitShutter(std::span<const ViewId> views) {
  if (calibration_.readout == 0.0 || !placed_.contains(0)) return;
  UpdateVelocities(map_, views, true);
  const bool is_video = std::ranges::any_of(
      views, [&](ViewId view) { return map_.views[view].followed_from != kNone; });
  if (calibration_.readout || !is_video || placed_[0].size() < calibration_.min_keyframes ||
      map_.cameras[0].camera.lens == Lens::kEquirectangular)
    return;
  Bundle bundle = SampleOf(0).bundle;
  const double cost = AdjustBundle(bundle, kOnHeldPoints);
  BundleOptions rolling = kOnHeldPoints;
  rolling.refine_readout = true;
  const double gain = 1 - AdjustBundle(bundle, rolling) / cost;
  VLOG(1) << "a readout of " << bundle.readout << " gains " << gain;
  if (map_.shutter.kind != Shutter::Kind::kRolling && !(gain > options_.min_gain_of_kind)) return;
  map_.shutter = {Shutter::Kind::kRolling, bundle.readout};
  for (const auto& [parameter, sigma] : PoseCovariances(bundle, rolling).shared) {
    if (parameter.kind == SharedParameters::kReadout) map_.shutter.readout_sigma = sigma;
  }
  map_.UpdateSweeps();
}

bool CameraFitter::Settle(std::span<const ViewId> views) {
  FitShutter(views);
  bool has_changed = map_.shutter.readout != 0;
  for (const auto& [group, placed] : placed_) {
    if (map_.cameras[group].free.none()) continue;
    Fit(group);
    has_changed = true;
  }
  for (const ViewId id : views) {
    if (const ViewId source = map_.views[id].followed_from; source != kNone)
      map_.SetZoom(id, map_.views[source].framing.zoom);
  }
  return has_changed;
}

void CameraFitter::WidenCovariances(std::span<const ViewId> views) {
  for (const auto& [group, placed] : placed_) {
    if (map_.cameras[group].free.none()) continue;
    Sample sample = SampleOf(group);
    const BundleCovariances with_camera = PoseCovariances(sample.bundle, kOnHeldPoints);
    for (Bundle::Pose& view : sample.bundle.views) view.zoom_number = kNone;
    BundleOptions held = kOnHeldPoints;
    held.refine_camera = false;
    const BundleCovariances without = PoseCovariances(sample.bundle, held);
    if (with_camera.views.empty() || without.views.empty()) continue;
    for (const auto& [parameter, sigma] : with_camera.shared) {
      if (parameter.kind < LensParameter::kCount)
        map_.cameras[group].sigma[parameter.kind] = calibration_.overconfidence * sigma;
    }
    for (const ViewId id : views) {
      if (map_.views[id].framing.group != group) continue;
      // That of the next view in the sample stands in.
      const auto next = std::min(std::ranges::lower_bound(sample.views, id) - sample.views.begin(),
                                 std::ssize(sample.views) - 1);
      const double level = with_camera.keypoint_variance / without.keypoint_variance;
      map_.views[id].covariance += Square(calibration_.overconfidence) *
                                   (with_camera.views[next] - level * without.views[next]);
    }
  }
}

}  // namespace ekfsfm
