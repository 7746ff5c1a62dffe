#include "sfm/pipelines/backend.h"

#include <stdexcept>

#include "pose/camera_check.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/triangulation/triangulator.h"

namespace ekfsfm {

Backend::Backend(StoredMap& stored, const MappingOptions& given)
    : options(given), statistics(stored.statistics), map(std::move(stored.map)) {
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    // Nothing holds it to the model without the IMU's samples.
    if (map.FrameOf(view).coasted) map.Withdraw(view);
  }
  anchors = Anchors(map, stored.worlds);
  places.AddPlacesOf(map);
}

std::vector<ViewId> Backend::PlacesAt(ViewId keyframe) const {
  std::vector<ViewId> views = map.MountedWith(keyframe);
  std::erase_if(views, [&](ViewId view) { return RepeatsItsInstant(map, view); });
  return views;
}

void Backend::AddPlaces(ViewId keyframe) {
  for (const ViewId view : PlacesAt(keyframe)) {
    map.MarkAsPlace(view);
    places.Add(view, map.FeaturesOf(view));
  }
}

void Backend::Link(ViewId one, ViewId other, PairSource source) {
  const TimeInto timer(statistics.seconds.triangulation);
  graph.Link(one, other, source);
}

bool Backend::IsConvincing(const Loop& merge) {
  const TimeInto timer(statistics.seconds.loops);
  const bool is_next_door = map.AreWithin(merge.keyframe, merge.place, 2);
  if (merge.inliers < (is_next_door ? options.registration.min_inliers
                                    : options.registration.convincing_inliers) ||
      !auditor.BearsOut({merge.keyframe, merge.place}, merge.correction))
    return false;
  const Rigid3& pose = map.PoseOf(merge.keyframe);
  const auto is_rival = [&](const PlaceVote& place) {
    if (place.keyframe == merge.place || !map.IsKeyframe(place.keyframe) ||
        !map.ShareAWorld(place.keyframe, merge.place))
      return false;
    const std::optional<Loop> other = loops_.Verify(merge.keyframe, place.keyframe);
    return other &&
           ShareOf(other->inliers, options.registration.relocalisation.min_lead) > merge.inliers &&
           !options.loops.same_merge.Holds(merge.correction.MoveCamera(pose),
                                           other->correction.MoveCamera(pose),
                                           map.ImageOf(merge.place).depth);
  };
  const std::vector<PlaceVote> alike = places.Query(map.FeaturesOf(merge.keyframe));
  return std::ranges::none_of(Strongest(alike, options.graph.by_retrieval), is_rival);
}

double Backend::CloseLoop(ViewId keyframe, LoopScope scope, Haste haste,
                          const LoopCloser::PlaceTest& may_be) {
  const std::optional<Loop> loop = loops_.Find(keyframe, scope, may_be);
  if (!loop || (!map.ShareAWorld(keyframe, loop->place) && !IsConvincing(*loop))) return 1;
  const double depth_before = map.MedianDepth(keyframe);
  loops_.Close(*loop);
  for (const ViewId view : map.MountedWith(keyframe)) {
    const bool is_same_camera = map.RigCameraOf(keyframe) == map.RigCameraOf(loop->place);
    const ViewId other = view == keyframe ? loop->place
                         : is_same_camera ? map.SameCameraAt(view, loop->place)
                                          : kNone;
    if (other != kNone) Link(view, other, PairSource::kLoop);
  }
  if (loop->is_slight) return 1;
  refiner.AfterLoop(keyframe, haste);
  return map.MedianDepth(keyframe) / depth_before;
}

void Backend::CloseLoopsBetween(std::span<const int> part_of) {
  // One side of each pair of parts does the asking.
  for (ViewId keyframe = 0; keyframe < map.ViewCount(); ++keyframe) {
    if (!map.IsKeyframe(keyframe) || !map.ImageOf(keyframe).is_place || part_of[keyframe] == 0)
      continue;
    CloseLoop(keyframe, LoopScope::kWholeMap, Haste::kNone, [&](ViewId place) {
      return part_of[place] < part_of[keyframe] && map.ShareAWorld(place, keyframe);
    });
  }
}

void Backend::MergeSubmaps() {
  for (size_t rank = 1; rank < map.SubmapsBySize().size(); ++rank) {
    const int submap = map.SubmapsBySize()[rank];
    const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
    const int merges = statistics.merges;
    for (const ViewId keyframe : keyframes) {
      if (statistics.merges == merges) CloseLoop(keyframe, LoopScope::kOtherSubmaps);
    }
    if (statistics.merges == merges) continue;
    // They may meet in more than one place.
    for (const ViewId keyframe : keyframes) {
      if (options.refinement.enabled) CloseLoop(keyframe, LoopScope::kWholeMap);
    }
    --rank;
  }
}

Map EmptyMap(const Camera& camera, const RefinementOptions& options) {
  RequireValid(camera);
  if (!std::isfinite(options.calibration.readout.value_or(0)))
    throw std::invalid_argument("the readout time is not a finite number");
  MapContents empty{.cameras = {UsualGroup(camera, options.estimate_camera, options.calibration)}};
  if (const std::optional<double> readout = options.calibration.readout)
    empty.shutter = {*readout == 0 ? Shutter::Kind::kGlobal : Shutter::Kind::kRolling, *readout};
  return Map(std::move(empty));
}

}  // namespace ekfsfm
