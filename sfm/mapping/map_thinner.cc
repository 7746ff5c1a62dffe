#include "sfm/mapping/map_thinner.h"

#include <tuple>

#include "sfm/map/shrink.h"

namespace ekfsfm {
namespace {

// What a keyframe's point ties it to.
struct TrackReach {
  TrackReach(const Map& map, ViewId keyframe, const PointMatch& match) : keypoint(match.keypoint) {
    for (const Observation& seen : map.points[match.point].track) {
      leads_back |= seen.view < keyframe;
      leads_on |= seen.view > keyframe;
      places_ahead += seen.view > keyframe && map.views[seen.view].is_place ? 1 : 0;
    }
  }

  // The least is kept first. Three views carry the scale, and strong keypoints are those that the
  // frames between have followed.
  [[nodiscard]] auto Rank() const {
    const bool spans_three = places_ahead >= (leads_back ? 1 : 2);
    return std::tuple(!spans_three, places_ahead == 0, !leads_back, keypoint);
  }

  int keypoint;
  bool leads_back = false;
  bool leads_on = false;
  int places_ahead = 0;
};

}  // namespace

void MapThinner::Window::Add(ViewId view, size_t features) {
  views_.emplace_back(view, features);
  features_ += features;
}

std::optional<ViewId> MapThinner::Window::TakeOver(size_t features) {
  if (features_ <= features) return std::nullopt;
  const auto [view, own] = views_.front();
  views_.pop_front();
  features_ -= own;
  return view;
}

bool MapThinner::AfterKeyframe(ViewId keyframe) {
  for (; next_ <= keyframe; ++next_) {
    const View& view = map_.views[next_];
    if (view.keyframe) whole_keyframes_.Add(next_, view.features.keypoints.size());
  }
  while (const std::optional<ViewId> old = whole_keyframes_.TakeOver(options_.whole_features)) {
    if (IsInSteadyVideo(*old)) Thin(*old);
  }
  // It walks the whole map, so it waits for a fair share of that to have been added.
  if (!has_thinned_ || 4 * map_.points.size() < 5 * points_after_drop_) return false;
  DropErasedPoints(map_);
  points_after_drop_ = map_.points.size();
  has_thinned_ = false;
  return true;
}

void MapThinner::AfterLost(ViewId view, ViewId spared) {
  if (map_.views[view].is_reordered) return;
  whole_lost_.Add(view, map_.views[view].features.keypoints.size());
  while (const std::optional<ViewId> old = whole_lost_.TakeOver(options_.whole_features)) {
    if (*old == spared || map_.views[*old].IsRegistered()) continue;
    KeepStrongest(options_.features_of_lost, map_.views[*old].features);
    pairs_.Forget(*old);
  }
}

bool MapThinner::IsInSteadyVideo(ViewId keyframe) const {
  const View& view = map_.views[keyframe];
  const int reach = options_.firm_frames;
  const int margin = std::max(reach, options_.whole_ends);
  if (!view.keyframe || view.is_thinned || view.is_reordered || keyframe < margin ||
      keyframe + margin >= std::ssize(map_.views))
    return false;
  return std::ranges::all_of(std::span(map_.views).subspan(keyframe - reach, 2 * reach + 1),
                             [&](const View& near) {
                               return near.segment == view.segment && near.tie == Tie::kFirm;
                             }) &&
         keyframes_.StepsBetween(view.CamFromWorld(), map_.views[keyframe - 1], view.depth) <
             options_.max_steps;
}

void MapThinner::Thin(ViewId keyframe) {
  View& view = map_.views[keyframe];
  has_thinned_ = true;
  pairs_.Forget(keyframe);
  std::vector<TrackReach> points;
  for (const PointMatch& match : map_.MatchesOf(keyframe))
    points.emplace_back(map_, keyframe, match);
  const size_t leading_past = std::ranges::count_if(
      points, [](const TrackReach& point) { return point.leads_back && point.places_ahead > 0; });
  if (!view.is_place && leading_past >= options_.points_past_redundant &&
      map_.ShareAWorld(keyframe, view.placed_from) && map_.views[view.placed_from].keyframe)
    return Demote(map_, keyframe, view.placed_from);

  std::ranges::sort(points, {}, &TrackReach::Rank);
  std::vector<bool> is_kept(view.point_of.size(), false);
  size_t ahead = 0;
  for (const TrackReach& point : points) {
    is_kept[point.keypoint] = point.leads_back || ahead < options_.points_ahead;
    ahead += point.leads_on ? 1 : 0;
  }
  for (int keypoint = 0; keypoint < std::ssize(is_kept); ++keypoint) {
    if (!is_kept[keypoint]) map_.RemoveObservation({keyframe, keypoint});
  }
  DropUnusedKeypoints(map_, keyframe);
  view.is_thinned = true;
}

}  // namespace ekfsfm
