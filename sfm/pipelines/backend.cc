#include "sfm/pipelines/backend.h"

#include <stdexcept>

#include "pose/camera_check.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/loops/missing_edges.h"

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

void Backend::AddPlace(ViewId keyframe) {
  map.MarkAsPlace(keyframe);
  places.Add(keyframe, map.FeaturesOf(keyframe));
}

double Backend::CloseLoop(ViewId keyframe, LoopScope scope, Haste haste,
                          const LoopCloser::PlaceTest& may_be) {
  const std::optional<Loop> loop = loops_.Find(keyframe, scope, may_be);
  if (!loop || (!map.ShareAWorld(keyframe, loop->place) && !merger_.IsConvincing(*loop))) return 1;
  const double depth_before = map.MedianDepth(keyframe);
  loops_.Close(*loop);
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

void Backend::CloseMissedLoops() {
  if (!options.refinement.enabled) return;
  for (const int submap : map.SubmapsBySize()) {
    if (!HasWeakEdges(map, submap)) continue;
    // Keyframes with firm edges see much the same, so one in a few speaks for them.
    constexpr size_t kStride = 3;
    const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
    for (size_t i = 0; i < keyframes.size(); ++i) {
      if (map.EdgeOf(keyframes[i]).kind != EdgeKind::kFirm ||
          (keyframes.size() - 1 - i) % kStride == 0)
        CloseLoop(keyframes[i], LoopScope::kWholeMap);
    }
  }
}

void Backend::MergeSubmaps() {
  for (bool has_merged = true; has_merged;) {
    has_merged = false;
    // The largest first, since they have most to say for and against a merge.
    for (const int submap : map.SubmapsBySize()) {
      if (map.SubmapsBySize().size() == 1) return;
      const std::optional<Loop> merge =
          Timed(statistics.seconds.loops, [&] { return merger_.BestMerge(submap); });
      if (!merge) continue;
      const std::vector<ViewId> own = map.KeyframesOf(submap);
      const std::vector<ViewId> theirs = map.KeyframesOf(map.SubmapOf(merge->place));
      loops_.Close(*merge);
      refiner.AfterLoop(merge->keyframe, Haste::kNone);
      // They may meet in more than one place.
      for (const ViewId keyframe : own.size() < theirs.size() ? own : theirs) {
        if (options.refinement.enabled) CloseLoop(keyframe, LoopScope::kWholeMap);
      }
      has_merged = true;
    }
  }
}

void Backend::CloseMissingEdges() {
  if (!options.refinement.enabled) return;
  const std::vector<ViewId> before = KeyframesBefore(map);
  for (ViewId view = 0; view < std::ssize(before); ++view) {
    if (!map.IsKeyframe(view) || map.ImageOf(view).is_thinned) continue;
    const MissingEdge missing = Timed(statistics.seconds.loops, [&] {
      return CloseMissingEdge(map, pairs, before[view], view, options.audit, options.triangulation);
    });
    if (missing == MissingEdge::kClosed) refiner.AfterLoop(view, Haste::kNone);
    if (missing == MissingEdge::kBent) auditor.CutBetween(before[view], view);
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
