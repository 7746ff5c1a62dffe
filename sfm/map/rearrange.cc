#include "sfm/map/rearrange.h"

namespace ekfsfm {
namespace {

template <typename NewNumber>
void RenumberViews(Map& map, const NewNumber& new_number) {
  for (View& view : map.views) {
    for (ViewId* other :
         {&view.parent, &view.before, &view.placed_from, &view.followed_from, &view.followed_to}) {
      if (*other != kNone) *other = new_number(*other);
    }
  }
  for (size_t point = 0; point < map.points.size(); ++point) {
    for (Observation& seen : map.points[point].track) seen.view = new_number(seen.view);
  }
}

}  // namespace

void Append(Map other, Map& map) {
  RenumberViews(other, [&](ViewId view) { return view + static_cast<ViewId>(map.views.size()); });
  const auto move_on = [&](PointId& point) {
    if (point != kNone) point += static_cast<PointId>(map.points.size());
  };
  for (size_t point = 0; point < other.points.size(); ++point)
    move_on(other.points[point].merged_into);
  for (View& view : other.views) {
    std::ranges::for_each(view.point_of, move_on);
    view.framing.group += static_cast<int>(map.cameras.size());
    if (view.IsRegistered()) view.segment += map.segments;
    map.views.push_back(std::move(view));
  }
  for (size_t point = 0; point < other.points.size(); ++point)
    map.points.emplace_back(std::move(other.points[point]));
  map.cameras.insert(map.cameras.end(), other.cameras.begin(), other.cameras.end());
  map.segments += other.segments;
}

std::vector<ViewId> KeepViews(Map& map, std::span<const ViewId> order) {
  std::vector<ViewId> new_number(map.views.size(), kNone);
  std::vector<View> kept;
  kept.reserve(order.size());
  for (const ViewId view : order) {
    new_number[view] = static_cast<ViewId>(kept.size());
    kept.push_back(std::move(map.views[view]));
  }
  map.views = std::move(kept);
  RenumberViews(map, [&](ViewId view) { return new_number[view]; });
  return new_number;
}

}  // namespace ekfsfm
