#include "sfm/matching/fix_neighbours.h"

#include <glog/logging.h>

#include "pose/statistics.h"

namespace ekfsfm {

std::vector<ViewId> NearestByFix(const Map& map, ViewId view, size_t count,
                                 const std::function<bool(ViewId)>& may_be) {
  const std::optional<Fix>& own = map.FrameOf(view).fix;
  if (!own) return {};
  std::vector<std::pair<double, ViewId>> ranked;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Frame& other = map.FrameOf(id);
    if (id != view && other.keyframe && other.fix && may_be(id))
      ranked.emplace_back(own->DistanceTo(*other.fix), id);
  }
  std::ranges::sort(ranked);
  std::vector<ViewId> nearest;
  for (const auto& [distance, id] : Strongest(ranked, count)) nearest.push_back(id);
  return nearest;
}

bool FixesRefute(const Map& map, ViewId view, ViewId keyframe, const Eigen::Vector3d& centre) {
  // For a map whose scale has drifted.
  constexpr double kScaleMargin = 1.5;
  const std::optional<Fix>& own = map.FrameOf(view).fix;
  const std::optional<Fix>& theirs = map.FrameOf(keyframe).fix;
  if (!own || !theirs || own->is_stray || theirs->is_stray) return false;
  const double at_least = own->DistanceTo(*theirs) - own->SlackTo(*theirs);
  if (at_least <= 0) return false;
  // Each other keyframe bounds the metres in the map's unit.
  std::vector<double> bounds;
  for (const ViewId id : map.KeyframesOf(map.SubmapOf(keyframe))) {
    const Frame& other = map.FrameOf(id);
    if (id == keyframe || id == view || !other.fix) continue;
    bounds.push_back(
        ((other.fix->position - theirs->position).norm() + other.fix->SlackTo(*theirs)) /
        std::max(1e-12, (map.CentreOf(id) - map.CentreOf(keyframe)).norm()));
  }
  if (bounds.empty()) return false;
  const double at_most =
      kScaleMargin * Quantile(bounds, 0.25) * (centre - map.CentreOf(keyframe)).norm();
  VLOG_IF(1, at_least > at_most) << "GPS has view " << view << " over " << at_least
                                 << " m from keyframe " << keyframe << ", and the images under "
                                 << at_most;
  return at_least > at_most;
}

}  // namespace ekfsfm
