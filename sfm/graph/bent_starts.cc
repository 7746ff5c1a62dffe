#include <glog/logging.h>

#include <set>

#include "pose/statistics.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {
namespace {

// The keyframes that were placed first from `start`, up to the last whose step is refuted. Those
// before it may fit each other, as mirror images too.
std::set<ViewId> RefutedAfter(const Map& map, PairGeometry& pairs, ViewId start, size_t keyframes) {
  const std::vector<ViewId> all = map.KeyframesOf(map.SubmapOf(start));
  std::vector<ViewId> first = {start};
  std::set<ViewId> refuted;
  for (size_t i = 0; i < first.size(); ++i) {
    for (const ViewId next : all) {
      if (map.EdgeOf(next).from != first[i] || first.size() >= keyframes ||
          map.ImageOf(next).is_thinned)
        continue;
      first.push_back(next);
      if (pairs.Refutes(first[i], next, map.RelativePose(first[i], next)))
        refuted.insert(first.begin(), first.end());
    }
  }
  return refuted;
}

double UsualZoom(const Map& map, int group) {
  std::vector<double> zooms;
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    if (map.IsKeyframe(view) && map.GroupOf(view) == group)
      zooms.push_back(map.ImageOf(view).framing.zoom);
  }
  return zooms.empty() ? 1 : Median(zooms);
}

}  // namespace

bool WithdrawBentStarts(Map& map, PairGeometry& pairs, size_t keyframes) {
  std::set<ViewId> bent;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Frame& frame = map.FrameOf(id);
    if (frame.keyframe && frame.edge.kind == EdgeKind::kStart && !frame.known &&
        map.Cameras()[map.GroupOf(id)].free.any())
      bent.merge(RefutedAfter(map, pairs, id, keyframes));
  }
  // Only the rest can place them again, and frames that KLT followed have no features for that.
  if (2 * std::ssize(bent) >= std::ranges::count_if(map.Frames(), &Frame::keyframe)) return false;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    if (map.TrackingOf(id).followed_from != kNone && bent.contains(map.FrameOf(id).parent))
      return false;
  }
  for (const ViewId id : bent) {
    VLOG(1) << "the start at " << id << " does not fit its own matches";
    map.Withdraw(id);
  }
  for (const ViewId id : bent) map.SetZoom(id, UsualZoom(map, map.GroupOf(id)));
  return !bent.empty();
}

}  // namespace ekfsfm
