// Changes that give views, points or submaps other numbers.

#include "pose/rotation.h"
#include "sfm/scene/map.h"

namespace ekfsfm {
namespace {

void Reverse(ViewPair& pair) {
  std::swap(pair.first, pair.second);
  for (Match& match : pair.matches) std::swap(match.first, match.second);
  TwoViewGeometry& geometry = pair.geometry;
  const Eigen::Vector3d translation = geometry.second_from_first.translation;
  geometry.second_from_first = geometry.second_from_first.Inverse();
  if (geometry.twin) geometry.twin = geometry.twin->Inverse();
  const Eigen::Matrix3d back = -geometry.second_from_first.rotation.toRotationMatrix();
  Matrix6d jacobian;
  jacobian << back, back * Skew(translation), Eigen::Matrix3d::Zero(), back;
  geometry.covariance = jacobian * geometry.covariance * jacobian.transpose();
}

template <typename NewNumber>
void RenumberViews(MapContents& all, const NewNumber& new_number) {
  for (size_t view = 0; view < all.frames.size(); ++view) {
    Frame& frame = all.frames[view];
    Tracking& tracking = all.tracking[view];
    for (ViewId* other : {&frame.parent, &frame.lead, &frame.order.before, &frame.edge.from,
                          &tracking.followed_from, &tracking.followed_to}) {
      if (*other != kNone) *other = new_number(*other);
    }
  }
  for (size_t point = 0; point < all.points.size(); ++point) {
    for (Observation& seen : all.points[point].track) seen.view = new_number(seen.view);
  }
  for (auto& [key, pair] : std::exchange(all.pairs, {})) {
    pair.first = new_number(pair.first);
    pair.second = new_number(pair.second);
    if (pair.first > pair.second) Reverse(pair);
    if (pair.first != kNone) all.pairs[{pair.second, pair.first}] = pair;
  }
}

void MoveViewOver(MapContents& from, ViewId view, MapContents& to) {
  to.frames.push_back(from.frames[view]);
  to.images.push_back(std::move(from.images[view]));
  to.tracking.push_back(std::move(from.tracking[view]));
}

}  // namespace

void Map::Append(Map other) {
  MapContents& more = other.all_;
  RenumberViews(more, [&](ViewId view) { return view + ViewCount(); });
  const auto move_on = [first = PointCount()](PointId& point) {
    if (point != kNone) point += first;
  };
  for (PointId point = 0; point < other.PointCount(); ++point)
    move_on(all_.points.emplace_back(std::move(more.points[point])).merged_into);
  for (ViewId view = 0; view < other.ViewCount(); ++view) {
    std::ranges::for_each(more.images[view].point_of, move_on);
    more.images[view].framing.group += static_cast<int>(all_.cameras.size());
    if (more.frames[view].IsRegistered()) more.frames[view].submap += all_.submaps;
    MoveViewOver(more, view, all_);
  }
  all_.cameras.insert(all_.cameras.end(), more.cameras.begin(), more.cameras.end());
  all_.submaps += more.submaps;
  all_.pairs.merge(more.pairs);
}

std::vector<ViewId> Map::KeepViews(std::span<const ViewId> order) {
  std::vector<ViewId> new_number(ViewCount(), kNone);
  MapContents old{.frames = std::exchange(all_.frames, {}),
                  .images = std::exchange(all_.images, {}),
                  .tracking = std::exchange(all_.tracking, {})};
  for (const ViewId view : order) {
    new_number[view] = ViewCount();
    MoveViewOver(old, view, all_);
  }
  RenumberViews(all_, [&](ViewId view) { return new_number[view]; });
  return new_number;
}

std::vector<int> Map::SortSubmaps() {
  std::vector<int> by_size = SubmapsBySize();
  std::vector<int> new_number(all_.submaps, kNone);
  for (int rank = 0; rank < std::ssize(by_size); ++rank) new_number[by_size[rank]] = rank;
  for (Frame& frame : all_.frames) {
    if (frame.IsRegistered()) frame.submap = new_number[frame.submap];
  }
  all_.submaps = static_cast<int>(by_size.size());
  return by_size;
}

}  // namespace ekfsfm
