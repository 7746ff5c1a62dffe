#include "sfm/audit/bent_starts.h"

#include <glog/logging.h>

#include <set>

#include "pose/statistics.h"
#include "sfm/map/cut.h"

namespace ekfsfm {
namespace {

// The keyframes that were placed first from `start`, up to the last whose step is refuted. Those
// before it may fit each other, as mirror images too.
std::set<ViewId> RefutedAfter(const Map& map, PairGeometry& pairs, ViewId start, size_t keyframes) {
  const std::vector<ViewId> all = map.KeyframesOf(map.views[start].segment);
  std::vector<ViewId> first = {start};
  std::set<ViewId> refuted;
  for (size_t i = 0; i < first.size(); ++i) {
    for (const ViewId next : all) {
      const View& view = map.views[next];
      if (view.placed_from != first[i] || first.size() >= keyframes || view.is_thinned) continue;
      first.push_back(next);
      if (pairs.Refutes(first[i], next,
                        view.CamFromWorld() * map.views[first[i]].CamFromWorld().Inverse()))
        refuted.insert(first.begin(), first.end());
    }
  }
  return refuted;
}

double UsualZoom(const Map& map, int group) {
  std::vector<double> zooms;
  for (const View& view : map.views) {
    if (view.keyframe && view.framing.group == group) zooms.push_back(view.framing.zoom);
  }
  return zooms.empty() ? 1 : Median(zooms);
}

}  // namespace

bool WithdrawBentStarts(Map& map, PairGeometry& pairs, size_t keyframes) {
  std::set<ViewId> bent;
  for (ViewId id = 0; id < std::ssize(map.views); ++id) {
    const View& view = map.views[id];
    if (view.keyframe && view.tie == Tie::kStart && !view.known &&
        map.cameras[view.framing.group].free.any())
      bent.merge(RefutedAfter(map, pairs, id, keyframes));
  }
  // Only the rest can place them again, and the frames that KLT followed have nothing to be placed
  // by.
  if (2 * std::ssize(bent) >= std::ranges::count_if(map.views, &View::keyframe) ||
      std::ranges::any_of(map.views, [&](const View& view) {
        return view.followed_from != kNone && bent.contains(view.parent);
      }))
    return false;
  for (const ViewId id : bent) {
    VLOG(1) << "the start at " << id << " does not fit its own matches";
    Withdraw(map, id);
  }
  for (const ViewId id : bent) map.SetZoom(id, UsualZoom(map, map.views[id].framing.group));
  return !bent.empty();
}

}  // namespace ekfsfm
