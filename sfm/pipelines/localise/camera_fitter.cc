#include "sfm/pipelines/localise/camera_fitter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/calibration/velocities.h"
#include "sfm/backend/calibration/zoom.h"
#include "sfm/optim/pose_covariances.h"
#include "sfm/optim/shift_prior.h"
#include "sfm/pipelines/localise/camera_probe.h"

namespace ekfsfm {
namespace {

// The loss's scale is that of real errors, in the keypoints' stated sigmas.
constexpr BundleOptions kOnHeldPoints{.tolerance = 1e-3,
                                      .loss_scale = 0.5,
                                      .refine_camera = true,
                                      .held = Held::kPoints,
                                      .zoom_sigma = 0.3};

// Of the logarithm. A smaller one may be a flaw of the map, which cannot give way.
constexpr double kMinZoom = 0.04;

bool IsVideo(const Map& map, std::span<const ViewId> views) {
  return std::ranges::any_of(
      views, [&](ViewId view) { return map.TrackingOf(view).followed_from != kNone; });
}

// What a camera of this size may be, besides what was guessed.
std::vector<Camera> LikelyCameras(const Map& map, const Image& image, bool may_change_lens) {
  std::vector<Camera> cameras;
  for (const CameraGroup& group : map.Cameras()) {
    if (group.size == image.framing.size && group.camera.lens != Lens::kEquirectangular &&
        (may_change_lens || group.camera.lens == image.camera.lens))
      cameras.push_back(group.camera);
  }
  for (const double field_deg : {100, 125, 150, 175, 200}) {
    const double focal = image.framing.size.maxCoeff() / Radians(field_deg);
    if (may_change_lens)
      cameras.push_back({.fx = focal,
                         .fy = focal,
                         .cx = image.camera.cx,
                         .cy = image.camera.cy,
                         .lens = Lens::kFisheye});
  }
  return cameras;
}

}  // namespace

bool CameraFitter::IsOnlyAGuess(ViewId view) const {
  const int group = map_.GroupOf(view);
  return map_.Cameras()[group].free.any() && !placed_.contains(group);
}

bool CameraFitter::TryOtherCamera(ViewId id, std::span<const ViewId> keyframes,
                                  const std::function<bool()>& place) {
  constexpr size_t kKeyframes = 2;
  const Image& image = map_.ImageOf(id);
  const CameraGroup before = map_.Cameras()[image.framing.group];
  if (before.free.none()) return false;
  const bool is_first = IsOnlyAGuess(id);
  const std::vector<Camera> others =
      is_first ? LikelyCameras(map_, image, calibration_.may_change_lens) : std::vector<Camera>();

  const double zoom = image.framing.zoom;
  for (const ViewId keyframe : keyframes.first(std::min(keyframes.size(), kKeyframes))) {
    const std::optional<Camera> camera =
        ProbeCamera(map_, image, MatchToKeyframe(map_, image.features, keyframe, kAllFeatures, {}),
                    others, options_, seed_);
    if (!camera) continue;
    CameraGroup group = before;
    if (is_first) {
      if (camera->lens != group.camera.lens) ChangeLens(*camera, group);
      group.camera = *camera;
      // EXIF still has its say, unless it was far off.
      if (std::abs(group.PriorError(LensParameter::kFocal)) > 3 * calibration_.tagged_focal_sigma)
        group.prior = Zoomed(group.prior, camera->fx / group.prior.fx);
    } else if (std::abs(std::log(camera->fx / image.camera.fx)) > kMinZoom) {
      group.zooms = true;
      map_.SetZoom(id, camera->fx / group.camera.fx);
    } else {
      continue;
    }
    map_.SetCamera(image.framing.group, group);
    if (place()) return true;
    map_.SetCamera(image.framing.group, before);
    map_.SetZoom(id, zoom);
  }
  return false;
}

void CameraFitter::AfterView(ViewId view) {
  const int group = map_.GroupOf(view);
  std::vector<ViewId>& placed = placed_[group];
  placed.insert(std::ranges::upper_bound(placed, view), view);
  if (map_.Cameras()[group].free.none()) return;
  if (placed.size() > ShareOf(fitted_at_[group], options_.growth)) {
    fitted_at_[group] = placed.size();
    Fit(group);
  } else if (map_.Cameras()[group].zooms) {
    FitZoomed(view);
  }
}

CameraFitter::Sample CameraFitter::SampleOf(std::span<const ViewId> views) const {
  const size_t count = std::min(views.size(), options_.views);
  Sample sample{{}, {.cameras = map_.Cameras(), .readout = map_.Readout()}};
  for (int i = 0; i < static_cast<int>(count); ++i) {
    const ViewId id = sample.views.emplace_back(views[i * views.size() / count]);
    const Image& image = map_.ImageOf(id);
    // The first one's focal length is the group's.
    const bool has_own_zoom = i > 0 && map_.Cameras()[image.framing.group].zooms;
    sample.bundle.views.push_back({image.CamFromWorld(), false, image.framing, image.shutter_motion,
                                   image.velocity, has_own_zoom ? i : kNone});
    const std::vector<PointMatch> matches = map_.MatchesOf(id);
    for (const Correspondence& one :
         map_.ToCorrespondences(image.features, Strongest(matches, options_.points_per_view)))
      sample.bundle.AddKnownPoint(i, one);
  }
  if (count > 0 && map_.Cameras()[map_.GroupOf(views[0])].shifts)
    FreeShiftsOf(map_.GroupOf(views[0]), map_, sample.views, sample.bundle);
  return sample;
}

void CameraFitter::Store(const Sample& sample) {
  for (size_t i = 0; i < sample.views.size(); ++i) {
    map_.SetFraming(sample.views[i], sample.bundle.views[i].framing);
    map_.SetPose(sample.views[i], sample.bundle.views[i].cam_from_world);
    map_.FixToParent(sample.views[i]);
  }
}

void CameraFitter::FitZoomed(ViewId view) {
  Sample alone = SampleOf({&view, 1});
  // What KLT has followed drifts too much to tell a zoom.
  if (map_.TrackingOf(view).followed_from == kNone) alone.bundle.views[0].zoom_number = 0;
  BundleOptions options = kOnHeldPoints;
  options.refine_camera = false;
  // Distance has stood in for the zoom so far, so it starts well off.
  constexpr double kWideLoss = 10;
  for (const double loss_scale : {kWideLoss, kOnHeldPoints.loss_scale}) {
    options.loss_scale = loss_scale;
    AdjustBundle(alone.bundle, options);
  }
  Store(alone);
}

bool CameraFitter::IsWorthItsPrice(Bundle& richer, int for_each_view, double cost) const {
  const double variance = cost / static_cast<double>(2 * richer.measurements.size());
  return cost - AdjustBundle(richer, kOnHeldPoints) >
         calibration_.PriceOf(static_cast<double>(for_each_view * richer.views.size()), variance,
                              for_each_view * cost);
}

void CameraFitter::TryShifts(int group) {
  Sample sample = SampleOf(placed_[group]);
  CameraGroup own = map_.Cameras()[group];
  if (own.shifts || own.camera.lens == Lens::kEquirectangular ||
      sample.views.size() < calibration_.min_keyframes)
    return;
  // What all views share is no stabiliser's.
  sample.bundle.cameras[group].free |= LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY);
  const double cost = AdjustBundle(sample.bundle, kOnHeldPoints);
  FreeShiftsOf(group, map_, sample.views, sample.bundle);
  own.shifts = IsWorthItsPrice(sample.bundle, 2, cost);
  map_.SetCamera(group, own);
}

bool CameraFitter::TryZoom(int group, double cost, Bundle& bundle) const {
  if (bundle.cameras[group].zooms || bundle.views.size() < 2) return false;
  Bundle zoomed = bundle;
  for (int i = 1; i < std::ssize(zoomed.views); ++i) zoomed.views[i].zoom_number = i;
  if (!IsWorthItsPrice(zoomed, 1, cost)) return false;
  const auto [low, high] = std::ranges::minmax(
      zoomed.views, {}, [](const Bundle::Pose& view) { return view.framing.zoom; });
  if (std::log(high.framing.zoom / low.framing.zoom) < kMinZoom) return false;
  bundle = std::move(zoomed);
  return bundle.cameras[group].zooms = true;
}

void CameraFitter::Fit(int group) {
  Sample sample = SampleOf(placed_[group]);
  Bundle& best = sample.bundle;
  double cost = AdjustBundle(best, kOnHeldPoints);
  if (TryZoom(group, cost, best)) cost = CostOfBundle(best, kOnHeldPoints);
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
  map_.SetCamera(group, best.cameras[group]);
  Store(sample);
  for (const ViewId view : placed_[group]) {
    if (map_.Cameras()[group].zooms && !std::ranges::binary_search(sample.views, view))
      FitZoomed(view);
  }
  VLOG(1) << "on " << sample.views.size() << " views, the focal length is "
          << map_.Cameras()[group].camera.fx;
}

void CameraFitter::FitShutter(std::span<const ViewId> views) {
  if (calibration_.readout == 0.0 || !placed_.contains(0)) return;
  UpdateVelocities(map_, views, true);
  if (calibration_.readout || !IsVideo(map_, views) ||
      placed_[0].size() < calibration_.min_keyframes ||
      map_.Cameras()[0].camera.lens == Lens::kEquirectangular)
    return;
  Bundle bundle = SampleOf(placed_[0]).bundle;
  const double cost = AdjustBundle(bundle, kOnHeldPoints);
  BundleOptions rolling = kOnHeldPoints;
  rolling.refine_readout = true;
  const double gain = 1 - AdjustBundle(bundle, rolling) / cost;
  VLOG(1) << "a readout of " << bundle.readout << " gains " << gain;
  if (map_.CameraShutter().kind != Shutter::Kind::kRolling && !(gain > options_.min_gain_of_kind))
    return;
  map_.SetShutter({Shutter::Kind::kRolling, bundle.readout});
  for (const auto& [parameter, sigma] : PoseCovariances(bundle, rolling).shared) {
    if (parameter.kind == SharedParameters::kReadout) map_.SetReadoutSigma(sigma);
  }
}

bool CameraFitter::Settle(std::span<const ViewId> views) {
  bool has_changed = false;
  for (const auto& [group, placed] : placed_) {
    if (calibration_.is_video || IsVideo(map_, views)) TryShifts(group);
    has_changed |= map_.Cameras()[group].shifts;
  }
  FitShutter(views);
  has_changed |= map_.Readout() != 0;
  for (const auto& [group, placed] : placed_) {
    if (map_.Cameras()[group].free.none()) continue;
    Fit(group);
    has_changed = true;
  }
  for (const ViewId id : views) {
    if (!map_.Cameras()[map_.GroupOf(id)].zooms) continue;
    if (const ViewId before = map_.TrackingOf(id).followed_from; before != kNone) {
      const ViewId after = map_.TrackingOf(before).followed_to;
      map_.SetZoom(id, ZoomBetween(map_, before, after == kNone ? before : after, map_.TimeOf(id)));
    }
    FitZoomed(id);
  }
  return has_changed;
}

void CameraFitter::WidenCovariances(std::span<const ViewId> views) {
  for (const auto& [group, placed] : placed_) {
    if (map_.Cameras()[group].free.none()) continue;
    Sample sample = SampleOf(placed);
    const BundleCovariances with_camera = PoseCovariances(
        sample.bundle, kOnHeldPoints, Correlations::kIgnored, calibration_.overconfidence);
    for (Bundle::Pose& view : sample.bundle.views) view.zoom_number = kNone;
    BundleOptions held = kOnHeldPoints;
    held.refine_camera = false;
    const BundleCovariances without = PoseCovariances(sample.bundle, held);
    if (with_camera.views.empty() || without.views.empty()) continue;
    CameraGroup camera = map_.Cameras()[group];
    for (const auto& [parameter, sigma] : with_camera.shared) {
      if (parameter.kind < LensParameter::kCount) camera.sigma[parameter.kind] = sigma;
    }
    map_.SetCamera(group, camera);
    for (const ViewId id : views) {
      if (map_.GroupOf(id) != group) continue;
      // That of the next view in the sample stands in.
      const auto next = std::min(std::ranges::lower_bound(sample.views, id) - sample.views.begin(),
                                 std::ssize(sample.views) - 1);
      const double level = with_camera.keypoint_variance / without.keypoint_variance;
      map_.UncertaintyOf(id).covariance += Square(calibration_.overconfidence) *
                                           (with_camera.views[next] - level * without.views[next]);
    }
  }
}

}  // namespace ekfsfm
