// What it takes to solve a map afresh.

#include "sfm/scene/map.h"

namespace ekfsfm {
namespace {

// The point of `submap` that the keypoints of an earlier track show now, or kNone.
PointId SuccessorOf(const MapPoint& earlier, const Map& map, int submap) {
  for (const Observation& seen : earlier.track) {
    if (map.SubmapOf(seen.view) != submap || !map.IsKeyframe(seen.view)) continue;
    const PointId point = map.ImageOf(seen.view).point_of[seen.keypoint];
    if (map.IsTriangulated(point)) return point;
  }
  return kNone;
}

// As a keyframe of both maps shows it. The scale is by its depth, or by its step if that gives
// less: one map may have made far scenery near.
Similarity3 WorldFromWorld(const Map& to, const Map& from, ViewId keyframe) {
  double scale = to.MedianDepth(keyframe) / from.MedianDepth(keyframe);
  if (const ViewId other = from.EdgeOf(keyframe).from; to.ShareAWorld(keyframe, other)) {
    const auto step_in = [&](const Map& map) {
      return (map.CentreOf(keyframe) - map.CentreOf(other)).norm();
    };
    if (step_in(to) > 0 && step_in(to) < scale * step_in(from)) scale = step_in(to) / step_in(from);
  }
  return Similarity3::FromRigid(to.PoseOf(keyframe).Inverse()) * Similarity3{scale} *
         Similarity3::FromRigid(from.PoseOf(keyframe));
}

}  // namespace

Map Map::WithoutStructure() const {
  Map bare({all_.cameras, all_.shutter, all_.frames, all_.images, all_.tracking});
  bare.all_.pairs = all_.pairs;
  for (CameraGroup& group : bare.all_.cameras) {
    if (group.mount) group.mount->is_found = false;
  }
  for (ViewId view = 0; view < ViewCount(); ++view) {
    bare.ForgetPose(view);
    bare.all_.frames[view].withdrawn = IsRegistered(view) || FrameOf(view).withdrawn;
    bare.all_.images[view].is_place = false;
  }
  return bare;
}

void Map::AdoptNonKeyframesOf(const Map& original) {
  const auto restore_flow = [&](ViewId view) {
    TrackingOf(view).followed_to = original.TrackingOf(view).followed_to;
    TrackingOf(view).arrivals = original.TrackingOf(view).arrivals;
  };
  for (ViewId view = 0; view < ViewCount(); ++view) {
    if (IsKeyframe(view)) restore_flow(view);
    const ViewId parent = original.FrameOf(view).parent;
    if (parent == kNone || !IsLead(view) || !IsRegistered(LeadOf(parent))) continue;
    const ViewId keyframe = KeyframeFor(LeadOf(parent));
    const Similarity3 new_from_old = WorldFromWorld(*this, original, LeadOf(parent));
    Register(view, original.CarriedPose(view), {keyframe});
    SetDepth(view, original.ImageOf(view).depth);
    MoveView(view, new_from_old);
    all_.frames[view].parent = keyframe;
    FixToParent(view);

    Tracking& tracking = TrackingOf(view) = original.TrackingOf(view);
    tracking.filtered.cam_from_world = PoseOf(view);
    tracking.filtered.covariance = new_from_old.MoveCovariance(tracking.filtered.covariance);
    Image& image = all_.images[view];
    image.features = original.FeaturesOf(view);
    image.point_of = original.ImageOf(view).point_of;
    for (PointId& point : image.point_of) {
      point = original.Resolve(point);
      if (point != kNone) point = SuccessorOf(original.Point(point), *this, SubmapOf(view));
    }
    DropUnusedKeypoints(view);
  }
}

void Map::MoveIntoWorldsOf(const Map& original) {
  for (const int submap : SubmapsBySize()) {
    const std::vector<ViewId> keyframes = KeyframesOf(submap);
    const auto first =
        std::ranges::find_if(keyframes, [&](ViewId view) { return original.IsKeyframe(view); });
    if (first != keyframes.end())
      MoveSubmap(submap, submap, WorldFromWorld(original, *this, *first));
  }
}

void Map::ForgetOrder() {
  for (Frame& frame : all_.frames) frame.order = {.is_reordered = true};
}

}  // namespace ekfsfm
