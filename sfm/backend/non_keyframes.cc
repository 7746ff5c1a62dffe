#include "sfm/backend/non_keyframes.h"

#include "pose/ekfpnp/smoother.h"
#include "sfm/optim/fit_to_points.h"
#include "sfm/optim/shift_prior.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// What an instant sees, with up to so many points for each view.
struct InstantSights {
  InstantSights() = default;
  InstantSights(const Map& map, ViewId lead, size_t per_view = std::numeric_limits<size_t>::max()) {
    std::vector<ViewPoints> companions;
    for (const ViewId view : map.MountedWith(lead)) {
      std::vector<Correspondence> own = map.SeenBy(view);
      if (map.ShareAWorld(view, map.TrackingOf(view).followed_from)) RemoveKltDrift(map, view, own);
      if (view != lead) companions.push_back({view});
      for (const Correspondence& one : Strongest(own, per_view))
        seen.emplace_back(one).camera = static_cast<int>(companions.size());
    }
    rig = map.RigAround(lead, companions, lead);
  }

  std::vector<Correspondence> seen;
  std::vector<MountedCamera> rig;
};

// With what it may have of its own: a shift and a zoom that are like those of the keyframes on
// either side. Returns the covariance of the pose in that fit, or zero if there was nothing to fit.
Matrix6d FitFramingOf(Map& map, ViewId id, std::span<const ViewId> keyframes,
                      std::span<const Correspondence> seen) {
  const CameraGroup& group = map.Cameras()[map.GroupOf(id)];
  const auto next = std::ranges::upper_bound(keyframes, id);
  const ViewId before = next == keyframes.begin() ? kNone : *(next - 1);
  const ViewId after = next == keyframes.end() ? kNone : *next;
  const auto zoom_of = [&](ViewId view) {
    return map.ImageOf(view == kNone ? id : view).framing.zoom;
  };
  // Where a video's zoom is level, it is known better than one frame could tell.
  const Tracking& tracking = map.TrackingOf(id);
  const bool is_level = zoom_of(before) == zoom_of(after) &&
                        (tracking.followed_from != kNone || tracking.followed_to != kNone);
  FreeFraming free{.zoom = group.zooms && !is_level, .with_covariance = true};
  if (group.shifts) free.shift = ShiftBetween(map, before, id, after);
  if (!free.zoom && !free.shift) return Matrix6d::Zero();
  // The shutter's motion is in `seen`.
  FittedFraming fitted = FitFraming(map.ImageOf(id), map.PoseOf(id), {}, seen, free);
  // KLT drifts by this much under a zoom, so it can tell only that the zoom was far from steady.
  constexpr double kZoomDrift = 0.01;
  if (free.zoom && tracking.followed_from != kNone &&
      std::abs(std::log(fitted.framing.zoom / zoom_of(id))) < kZoomDrift) {
    free.zoom = false;
    fitted = FitFraming(map.ImageOf(id), map.PoseOf(id), {}, seen, free);
  }
  map.SetFraming(id, fitted.framing);
  map.SetPose(id, fitted.cam_from_world);
  const Image& parent = map.ImageOf(map.FrameOf(id).parent);
  map.SetShiftSigma(id,
                    (fitted.shift_sigma.cwiseAbs2() + parent.shift_sigma.cwiseAbs2()).cwiseSqrt());
  return fitted.covariance;
}

// Its covariance is its own given the points, plus its parent's carried over the step between.
void FitAlone(Map& map, ViewId id, std::span<const ViewId> keyframes) {
  map.SetRigScale(id, map.RigScaleOf(map.FrameOf(id).parent));
  map.SetPose(id, map.CarriedPose(id));
  const auto [seen, rig] = InstantSights(map, id);
  const Matrix6d of_framing = FitFramingOf(map, id, keyframes, seen);
  RobustFilter filter(map.ImageOf(id).camera);
  filter.SetRig(rig);
  FilterStep step = filter.Try(0, seen, map.PoseOf(id));
  // The map may have taken another shape since, and have carried it far off.
  if (!step.IsMeasured() || 2 * step.inliers < std::ssize(seen)) {
    const FilterStep afresh = filter.Try(0, seen, std::nullopt);
    if (afresh.IsMeasured() && (!step.IsMeasured() || afresh.inliers > step.inliers)) step = afresh;
  }
  if (step.IsMeasured()) map.SetPose(id, step.state.cam_from_world);
  map.UncertaintyOf(id).covariance =
      (step.IsMeasured() ? step.Estimate() : map.TrackingOf(id).filtered).covariance + of_framing +
      map.CovarianceFrom(id, map.FrameOf(id).parent);
}

// Only the non-keyframes get a pose.
void Smooth(const Map& map, std::span<const ViewId> views, std::span<std::optional<Rigid3>> poses) {
  // A keyframe has thousands, and only passes its motion on.
  constexpr size_t kPointsPerView = 400;
  std::vector<InstantSights> sights(views.size());
  ForEachIndex(
      views.size(), [&](size_t i) { sights[i] = InstantSights(map, views[i], kPointsPerView); }, 4);
  RobustFilter filter(map.ImageOf(views[0]).camera);
  std::vector<FilterStep> steps;
  for (size_t i = 0; i < views.size(); ++i) {
    const Image& image = map.ImageOf(views[i]);
    filter.SetCamera(image.camera);
    filter.SetRig(sights[i].rig);
    steps.push_back(filter.Try(map.TimeOf(views[i]), sights[i].seen, image.CamFromWorld()));
    filter.Commit(steps.back());
  }
  const std::vector<PoseEstimate> smoothed = SmoothBackwards(steps);
  for (size_t i = 0; i < views.size(); ++i) {
    if (!map.IsKeyframe(views[i]) && steps[i].IsMeasured()) poses[i] = smoothed[i].cam_from_world;
  }
}

}  // namespace

void FitNonKeyframes(Map& map, int submap, ViewId first) {
  const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
  std::vector<ViewId> views;
  // Those that KLT followed come second, since they need their source's final pose.
  std::array<std::vector<ViewId>, 2> non_keyframes;
  for (ViewId id = first; id < map.ViewCount(); ++id) {
    if (map.SubmapOf(id) != submap || !map.IsLead(id)) continue;
    views.push_back(id);
    if (!map.IsKeyframe(id))
      non_keyframes[map.TrackingOf(id).followed_from == kNone ? 0 : 1].push_back(id);
  }
  for (const std::vector<ViewId>& group : non_keyframes)
    ForEachIndex(
        group.size(), [&](size_t i) { FitAlone(map, group[i], keyframes); }, 8);
  // Only video in its own order is smooth enough for its motion to say anything.
  if (non_keyframes[1].empty()) return;
  // The filter's memory is far shorter than this, so stretches can be smoothed apart.
  constexpr size_t kFramesPerPart = 100;
  std::vector<std::optional<Rigid3>> poses(views.size());
  ForEachPart(views.size(), PartCount(views.size(), kFramesPerPart),
              [&](size_t /*part*/, size_t begin, size_t end) {
                Smooth(map, std::span(views).subspan(begin, end - begin),
                       std::span(poses).subspan(begin, end - begin));
              });
  for (size_t i = 0; i < views.size(); ++i) {
    if (const std::optional<Rigid3>& pose = poses[i]) map.SetPose(views[i], *pose);
  }
}

}  // namespace ekfsfm
