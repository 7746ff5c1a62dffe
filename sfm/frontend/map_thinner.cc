#include "sfm/frontend/map_thinner.h"

#include <tuple>
#include <utility>

namespace ekfsfm {
namespace {

// What a keyframe's point connects it to.
struct TrackReach {
  TrackReach(const Map& map, ViewId keyframe, const PointMatch& match) : keypoint(match.keypoint) {
    for (const Observation& seen : map.Point(match.point).track) {
      if (map.LeadOf(seen.view) == map.LeadOf(keyframe)) continue;
      leads_back |= seen.view < keyframe;
      leads_on |= seen.view > keyframe;
      places_ahead += seen.view > keyframe && map.ImageOf(seen.view).is_place ? 1 : 0;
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
    if (map_.IsKeyframe(next_))
      whole_keyframes_.Add(next_, map_.FeaturesOf(next_).keypoints.size());
  }
  while (const std::optional<ViewId> old = whole_keyframes_.TakeOver(options_.whole_features)) {
    if (IsInSteadyVideo(*old)) Thin(*old);
  }
  // It walks the whole map, so it waits for a fair share of that to have been added.
  if (!has_thinned_ || std::int64_t{4} * map_.PointCount() < 5 * points_after_drop_) return false;
  map_.DropErasedPoints();
  points_after_drop_ = map_.PointCount();
  has_thinned_ = false;
  return true;
}

void MapThinner::AfterLost(ViewId view, ViewId spared) {
  whole_lost_.Add(view, map_.FeaturesOf(view).keypoints.size());
  while (const std::optional<ViewId> old = whole_lost_.TakeOver(options_.whole_features)) {
    if (*old == spared || map_.IsRegistered(*old)) continue;
    map_.SetFeatures(*old, Strongest(map_.FeaturesOf(*old), options_.features_of_lost));
    pairs_.Forget(*old);
  }
}

bool MapThinner::IsInSteadyVideo(ViewId keyframe) const {
  const auto cameras = static_cast<int>(map_.InstantOf(keyframe).size());
  const int reach = cameras * options_.firm_frames;
  const int margin = std::max(reach, cameras * options_.whole_ends);
  if (!map_.IsKeyframe(keyframe) || map_.ImageOf(keyframe).is_thinned ||
      map_.OrderOf(keyframe).is_reordered || keyframe < margin ||
      keyframe + margin >= map_.ViewCount())
    return false;
  const ViewId lead = map_.LeadOf(keyframe);
  return std::ranges::all_of(
             std::span(map_.Frames()).subspan(keyframe - reach, 2 * reach + 1),
             [&](const Frame& near) {
               return (near.lead != kNone && !near.IsRegistered()) ||
                      (near.submap == map_.SubmapOf(keyframe) && near.edge.kind == EdgeKind::kFirm);
             }) &&
         keyframes_.StepsBetween(map_.PoseOf(lead), map_.ImageOf(map_.Before(lead)),
                                 map_.ImageOf(lead).depth) < options_.max_steps;
}

bool MapThinner::IsRedundant(ViewId keyframe) const {
  const auto leads_past = [&](const PointMatch& match) {
    const TrackReach point(map_, keyframe, match);
    return point.leads_back && point.places_ahead > 0;
  };
  return !map_.ImageOf(keyframe).is_place &&
         std::cmp_greater_equal(std::ranges::count_if(map_.MatchesOf(keyframe), leads_past),
                                options_.points_past_redundant);
}

void MapThinner::Thin(ViewId keyframe) {
  has_thinned_ = true;
  pairs_.Forget(keyframe);
  std::vector<TrackReach> points;
  for (const PointMatch& match : map_.MatchesOf(keyframe))
    points.emplace_back(map_, keyframe, match);
  const ViewId from = map_.EdgeOf(keyframe).from;
  if (map_.ShareAWorld(keyframe, from) && map_.IsKeyframe(from) &&
      map_.LeadOf(from) != map_.LeadOf(keyframe) &&
      std::ranges::all_of(map_.MountedWith(keyframe),
                          [&](ViewId view) { return IsRedundant(view); }))
    return map_.Demote(keyframe, from);

  std::ranges::sort(points, {}, &TrackReach::Rank);
  std::vector<bool> is_kept(map_.ImageOf(keyframe).point_of.size(), false);
  size_t ahead = 0;
  for (const TrackReach& point : points) {
    is_kept[point.keypoint] = point.leads_back || ahead < options_.points_ahead;
    ahead += point.leads_on ? 1 : 0;
  }
  for (int keypoint = 0; keypoint < std::ssize(is_kept); ++keypoint) {
    if (!is_kept[keypoint]) map_.RemoveObservation({keyframe, keypoint});
  }
  map_.Thin(keyframe);
}

}  // namespace ekfsfm
