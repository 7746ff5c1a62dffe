#include "sfm/backend/map_refiner.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/simplify.h"
#include "sfm/backend/calibration/velocities.h"
#include "sfm/backend/calibration/zoom.h"
#include "sfm/backend/non_keyframes.h"
#include "sfm/backend/panorama/panorama.h"
#include "sfm/backend/point_sample.h"
#include "sfm/backend/rig_scale.h"
#include "sfm/backend/track_alignment.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/backend/turn_exit.h"
#include "sfm/optim/map_bundle.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// In sigmas. Tracks of two views hide most of their error, so they count only for want of others.
double MedianError(const Map& map, const std::vector<PointId>& points) {
  std::vector<double> sampled(points.size());
  ForEachIndex(
      points.size(),
      [&](size_t i) {
        const MapPoint& point = map.Point(points[i]);
        sampled[i] =
            map.ReprojectionError(point.position, point.track[points[i] % point.track.size()]);
      },
      1024);
  std::array<std::vector<double>, 2> errors;
  for (size_t i = 0; i < points.size(); ++i)
    errors[map.Point(points[i]).track.size() > 2 ? 1 : 0].push_back(sampled[i]);
  return errors[1].size() > 50 ? Median(errors[1]) : 3 * Median(errors[0]);
}

// The views of a keyframe's instant, and of up to so many others that share most points with it.
std::vector<ViewId> InstantsAround(const Map& map, ViewId keyframe, size_t count) {
  const std::vector<ViewId> own = map.MountedWith(keyframe);
  if (!map.HasRig()) return map.Neighbourhood(keyframe, count);
  std::vector<PointMatch> matches;
  for (const ViewId view : own) std::ranges::copy(map.MatchesOf(view), std::back_inserter(matches));
  std::vector<ViewId> views = own;
  for (const ViewId other : map.KeyframesSeeing(matches, Map::kMinCovisible)) {
    if (count == 0 || std::ranges::count(views, other) > 0) continue;
    std::ranges::copy(map.MountedWith(other), std::back_inserter(views));
    --count;
  }
  return views;
}

// A guess or a tag that the views have pulled far away from is simply wrong, and must pull no more.
void DropRefutedPriors(const CalibrationOptions& options, Map& map) {
  constexpr double kSigmas = 2;
  for (int number = 0; number < std::ssize(map.Cameras()); ++number) {
    CameraGroup group = map.Cameras()[number];
    const double ratio = group.camera.fx / group.prior.fx;
    if (group.free[LensParameter::kFocal] &&
        Square(std::log(ratio)) * group.information[LensParameter::kFocal] >
            Square(kSigmas * options.overconfidence)) {
      group.prior = Zoomed(group.prior, ratio);
      map.SetCamera(number, group);
    }
  }
}

}  // namespace

void MapRefiner::AfterKeyframe(ViewId keyframe, Haste haste) {
  const TimeInto timer(statistics_.seconds.refinement);
  const int submap = map_.SubmapOf(keyframe);
  const std::vector<ViewId> keyframes = map_.LeadsAmong(map_.KeyframesOf(submap));
  const bool is_rig_unknown =
      map_.MountedWith(keyframe).size() > 1 && !map_.IsInMetresByRig(keyframe);
  switch (
      schedule_.Next(keyframes.size(), map_.FrameOf(keyframes[0]).known, haste, is_rig_unknown)) {
    case Adjustment::kWholeSubmap:
      AdjustSubmap(submap);
      if (options_.enabled && options_.estimate_camera) Calibrate(submap);
      return;
    case Adjustment::kNeighbourhood: AdjustAround(keyframe, options_.window); break;
    case Adjustment::kNothing: return;
  }
  if (options_.estimate_camera || keyframes.size() < next_shutter_review_ ||
      keyframes.size() > options_.last_shutter_review ||
      !schedule_.HasTimeForWhole(keyframes.size(), haste))
    return;
  next_shutter_review_ *= 2;
  // The velocities of a thinned video are rough, so a few of them do not settle a readout.
  const bool has_enough =
      calibrator_.IsVideoOfOneSensor(submap) || 4 * keyframes.size() > options_.last_shutter_review;
  if (has_enough && map_.CameraShutter().kind != Shutter::Kind::kRolling) Calibrate(submap);
}

void MapRefiner::AfterLoop(ViewId keyframe, Haste haste) {
  if (!options_.enabled) return;
  const TimeInto timer(statistics_.seconds.loops);
  const int submap = map_.SubmapOf(keyframe);
  if (!schedule_.HasTimeForWhole(map_.LeadsAmong(map_.KeyframesOf(submap)).size(), haste))
    return AdjustAround(keyframe, options_.loop_window_when_live);
  AdjustSubmap(submap, Mounts::kHeld);
}

void MapRefiner::UpdateOtherSubmaps() {
  const bool has_changed = options_.estimate_camera || map_.HasRig() || map_.Readout() != 0;
  if (has_changed && map_.SubmapsBySize().size() > 1) AdjustEverything();
}

void MapRefiner::AdjustEverything() {
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int submap : map_.SubmapsBySize()) AdjustSubmap(submap);
}

void MapRefiner::SolveAsPanorama(int submap) {
  const TimeInto timer(statistics_.seconds.refinement);
  PanoramaOptions panorama = options_.panorama;
  panorama.may_roll = options_.calibration.readout != 0.0 &&
                      map_.Cameras()[0].camera.lens != Lens::kEquirectangular;
  SolvePanorama(map_, map_.KeyframesOf(submap),
                {.refine_camera = submap == map_.SubmapsBySize()[0]}, panorama, triangulation_);
  AdjustSubmap(submap);
}

void MapRefiner::Polish() {
  if (!options_.enabled) return;
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int submap : map_.SubmapsBySize()) {
    const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
    if (keyframes.empty()) continue;
    AdjustSubmap(submap, Mounts::kHeld);
    CompleteTracks(keyframes);
    // The camera's flaws stand out more against the keypoints that come of it.
    if (AlignTracks(map_, submap)) AdjustSubmap(submap);
    SettleCameras(submap);
    SettleVelocities(submap);
    KeepPaceAcrossTurns(map_, submap, options_.turns);
    PolishSubmap(submap);
  }
}

void MapRefiner::PolishAgain() {
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int submap : map_.SubmapsBySize()) {
    if (map_.KeyframesOf(submap).empty()) continue;
    AdjustSubmap(submap);
    PolishSubmap(submap);
  }
}

std::vector<int> MapRefiner::CamerasSettledBy(int submap) const {
  std::vector<int> groups;
  std::vector<bool> is_taken(map_.Cameras().size(), !options_.enabled);
  for (const int owner : map_.SubmapsBySize()) {
    for (const ViewId keyframe : map_.KeyframesOf(owner)) {
      const int group = map_.GroupOf(keyframe);
      if (owner == submap && !is_taken[group] && map_.Cameras()[group].free.any())
        groups.push_back(group);
      is_taken[group] = true;
    }
    if (owner == submap) break;
  }
  return groups;
}

BundleOptions MapRefiner::Calibrating(int submap, BundleOptions options) const {
  options.refine_camera = !CamerasSettledBy(submap).empty();
  options.refine_mounts = options_.enabled && map_.HasRig() && submap == map_.SubmapsBySize()[0];
  options.overconfidence = options_.calibration.overconfidence;
  options.rig_scale_sigma = RigScaleSigma(map_, submap);
  options.refine_readout = map_.CameraShutter().kind == Shutter::Kind::kRolling &&
                           submap == map_.SubmapsBySize()[0] &&
                           calibrator_.EstimatesShutter(submap);
  return options;
}

MapBundle MapRefiner::WholeBundle(int submap, bool zooms_apart,
                                  std::optional<std::vector<PointId>> points) const {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  MapBundle bundle(map_, keyframes, points ? std::move(*points) : map_.PointsSeenBy(keyframes),
                   options_.min_points_of_view);
  bundle.FreeCameras(CamerasSettledBy(submap)).FreeZooms(zooms_apart).FreeShifts();
  return bundle;
}

std::vector<PointId> MapRefiner::PointsFor(std::span<const ViewId> keyframes,
                                           std::vector<PointId> points,
                                           const BundleOptions& options) const {
  if (!options_.enabled || options_.estimate_camera || options.refine_camera ||
      options.refine_readout || !MaySamplePoints(map_, keyframes, options_.max_frames_to_sample))
    return points;
  return SamplePoints(map_, points, options_.points_per_pair);
}

void MapRefiner::AdjustAround(ViewId keyframe, size_t neighbours) {
  const std::vector<ViewId> window = InstantsAround(map_, keyframe, neighbours);
  if (NeedsVelocities(map_)) UpdateVelocities(map_, window, false);
  const int group = map_.GroupOf(map_.LeadOf(keyframe));
  BundleOptions local = options_.local;
  int keyframes_of_group = 0;
  for (ViewId view = 0; group != 0 && view < map_.ViewCount(); ++view)
    keyframes_of_group += map_.IsKeyframe(view) && map_.GroupOf(view) == group ? 1 : 0;
  local.refine_camera = group != 0 && keyframes_of_group <= options_.young_camera_keyframes;
  MapBundle bundle(map_, window, PointsFor(window, map_.PointsSeenBy(window), local),
                   options_.min_points_of_view);
  if (!map_.RigScaleOf(keyframe).is_known && OutgrowsItsDirections(map_, keyframe))
    AdjustAlsoFromFlat(bundle.Problem(), map_.ImageOf(keyframe).depth);
  if (local.refine_camera) {
    bundle.FreeCameras(std::array{group});
    local.max_iterations = BundleOptions().max_iterations;
  }
  bundle.FreeZooms(true).FreeShifts().Adjust(local);
  for (const ViewId view : map_.MountedWith(keyframe))
    RetriangulateSeenBy(map_, view, triangulation_);
}

void MapRefiner::Calibrate(int submap, double loss_scale) {
  constexpr int kMaxSteps = 6;
  const std::vector<int> groups = CamerasSettledBy(submap);
  if (submap != map_.SubmapsBySize()[0] ||
      (groups.empty() && !calibrator_.IsVideoOfOneSensor(submap) &&
       !calibrator_.EstimatesShutter(submap)))
    return;
  if (SimplifyCameras(map_, submap, options_.calibration, options_.min_points_of_view, loss_scale))
    AdjustSubmap(submap);
  for (int step = 0; step < kMaxSteps; ++step) {
    const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
    UpdateVelocities(map_, keyframes, false);
    if (!calibrator_.Enrich(MapBundle(map_, keyframes, options_.min_points_of_view), groups,
                            loss_scale))
      return;
    AdjustSubmap(submap);
  }
}

void MapRefiner::SettleCameras(int submap) {
  if (submap != map_.SubmapsBySize()[0]) return;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  const double median_error = MedianError(map_, map_.PointsSeenBy(keyframes));
  const double loss_scale =
      std::clamp(2 * options_.polish.loss_per_median * median_error, 0.2, 1.0);
  Calibrate(submap, loss_scale);
  if (std::ranges::none_of(map_.Cameras(), &CameraGroup::zooms)) return;
  // Their zooms have only been interpolated.
  for (const int each : map_.SubmapsBySize()) FitNonKeyframes(map_, each);
  if (!SplitCameras(map_, submap)) return;
  AdjustSubmap(submap);
  Calibrate(submap, loss_scale);
}

void MapRefiner::SettleVelocities(int submap) {
  constexpr int kRounds = 2;
  const std::vector<ViewId> views = map_.ViewsOf(submap);
  const bool has_skews =
      std::ranges::any_of(views, [&](ViewId id) { return HasFittedSkew(map_.ImageOf(id)); });
  const bool takes_skews =
      has_skews && calibrator_.EstimatesShutter(submap) && submap == map_.SubmapsBySize()[0];
  for (int round = 0; round < kRounds && (takes_skews || NeedsVelocities(map_)); ++round) {
    FitNonKeyframes(map_, submap);
    UpdateVelocities(map_, views, true);
    map_.SetShutter(takes_skews ? ShutterFromSkews(map_, views) : map_.CameraShutter());
    WholeBundle(submap, true).Adjust(Calibrating(submap, {.tolerance = options_.whole_tolerance}));
  }
}

void MapRefiner::AdjustSubmap(int submap, Mounts mounts) {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  LevelRigScale(map_, submap);
  if (NeedsVelocities(map_)) UpdateVelocities(map_, keyframes, false);
  BundleOptions options = Calibrating(submap, {.tolerance = options_.whole_tolerance});
  options.refine_mounts &= mounts == Mounts::kRefined;
  const std::vector<PointId> points = map_.PointsSeenBy(keyframes);
  WholeBundle(submap, true, PointsFor(keyframes, points, options)).Adjust(options);
  DropRefutedPriors(options_.calibration, map_);
  Retriangulate(map_, points, triangulation_);
  InterpolateZooms(map_, submap);
  for (const ViewId view : map_.ViewsOf(submap)) {
    if (!map_.IsKeyframe(view) && map_.IsLead(view)) map_.SetPose(view, map_.CarriedPose(view));
  }
  if (options.rig_scale_sigma == 0) return;
  LevelRigScale(map_, submap);
  ReviewRigScale(map_, submap,
                 WholeBundle(submap, true).Sample(options_.calibration.points_per_view), options);
}

void MapRefiner::PolishSubmap(int submap) {
  const RefinementOptions::Polish& polish = options_.polish;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  // The limits follow the noise that the data show, not the keypoints' stated bound.
  const std::vector<PointId> points = map_.PointsSeenBy(keyframes);
  const double median_error = std::max(polish.min_median_error, MedianError(map_, points));
  const BundleOptions fine = Calibrating(
      submap, {.tolerance = polish.tolerance, .loss_scale = polish.loss_per_median * median_error});
  TriangulationOptions strict = triangulation_;
  strict.max_error = std::min(strict.max_error, polish.max_error_per_median * median_error);

  Retriangulate(map_, points, strict);
  LevelZooms(map_, keyframes);
  WholeBundle(submap, false)
      .DiscountLowParallax(polish.full_weight_parallax_deg, polish.full_weight_quantile)
      .FavourLongTracks()
      .Adjust(fine);
  // The bundle leaves out those that see too few points.
  for (const ViewId keyframe : keyframes) map_.UncertaintyOf(keyframe).is_stale = true;
  const BundleCovariances covariances =
      WholeBundle(submap, false).StoreCovariances(fine, options_.calibration.overconfidence);
  noise_[submap] = {fine.loss_scale,
                    covariances.correlation_factor * covariances.keypoint_variance};
  scale_sigmas_[submap] = covariances.views.empty()
                              ? HUGE_VAL
                              : std::hypot(covariances.scale_sigma, Mount::kLengthSigma);

  InterpolateZooms(map_, submap);
  FitNonKeyframes(map_, submap);
}

std::map<int, World> MapRefiner::IntoMetresByRig() {
  // Beyond it, metres would mislead.
  constexpr double kMaxScaleSigma = 0.1;
  std::map<int, World> worlds;
  for (const auto& [submap, sigma] : scale_sigmas_) {
    if (!map_.HasRig() || !(sigma < kMaxScaleSigma) ||
        std::ranges::none_of(map_.KeyframesOf(submap),
                             [&](ViewId view) { return map_.IsInMetresByRig(view); }))
      continue;
    LevelRigScale(map_, submap);
    worlds[submap] = {.in_metres = true, .scale_sigma = sigma};
  }
  return worlds;
}

void MapRefiner::CompleteTracks(const std::vector<ViewId>& keyframes) {
  std::vector<std::vector<PointMatch>> found(keyframes.size());
  ForEachIndex(
      keyframes.size(),
      [&](size_t i) {
        const Image& image = map_.ImageOf(keyframes[i]);
        std::vector<PointId> points =
            map_.PointsSeenBy(map_.Neighbourhood(keyframes[i], options_.polish.neighbours));
        std::erase_if(points,
                      [&](PointId point) { return map_.Point(point).IsSeenBy(keyframes[i]); });
        found[i] = MatchByProjection(map_, points, image, {image.CamFromWorld()},
                                     options_.polish.matching);
      },
      1);
  for (size_t i = 0; i < keyframes.size(); ++i)
    ExtendTracks(map_, keyframes[i], found[i], triangulation_);
}

}  // namespace ekfsfm
