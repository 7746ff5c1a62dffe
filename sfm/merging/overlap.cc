#include "sfm/merging/overlap.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/loops/loop_closer.h"
#include "sfm/map/cut.h"
#include "sfm/map/shrink.h"

namespace ekfsfm {
namespace {

// Two views of one frame that both have a pose.
struct Twins {
  ViewId own = kNone;
  ViewId theirs = kNone;
  int margin = 0;
};

// Those that both maps are surest of come first.
std::vector<Twins> TwinsAmong(const Map& map, std::span<const Copies> frames) {
  const auto sees_points = [&](const Copies::One& copy) {
    return !map.views[copy.view].point_of.empty();
  };
  std::vector<Twins> twins;
  for (const Copies& frame : frames) {
    for (size_t i = 0; i < frame.views.size(); ++i) {
      for (const Copies::One& earlier : std::span(frame.views).first(i)) {
        const Copies::One& later = frame.views[i];
        if (sees_points(earlier) && sees_points(later))
          twins.push_back({later.view, earlier.view, std::min(earlier.margin, later.margin)});
      }
    }
  }
  std::ranges::stable_sort(twins, std::greater(), &Twins::margin);
  return twins;
}

// A look-alike cannot pass this, since the frames are known to be the same.
bool BringsTwinsTogether(const Map& map, const Loop& join, const Twins& at,
                         std::span<const Twins> all, const LoopOptions::Joins& options) {
  const auto meet = [&](const Twins& twins) {
    const View& theirs = map.views[twins.theirs];
    const Vector6d difference = PoseDifference(
        join.correction.MoveCamera(map.views[twins.own].CamFromWorld()), theirs.CamFromWorld());
    return difference.tail<3>().norm() < Radians(options.same_deg) &&
           difference.head<3>().norm() < options.same_depths * theirs.depth;
  };
  int lead = 0;
  for (const Twins& twins : all) {
    if (map.ShareAWorld(twins.own, at.own) && map.ShareAWorld(twins.theirs, at.theirs))
      lead += meet(twins) ? 1 : -1;
  }
  return meet(at) && lead > 0;
}

bool HangsOn(const Map& map, ViewId view, ViewId ancestor) {
  while (view != kNone && view != ancestor) view = map.views[view].placed_from;
  return view == ancestor;
}

// For a keyframe that was placed from a copy which has gone.
void TieToNeighbour(Map& map, ViewId keyframe) {
  View& view = map.views[keyframe];
  for (const ViewId neighbour : map.Neighbourhood(keyframe, map.views.size())) {
    if (HangsOn(map, neighbour, keyframe)) continue;
    view.placed_from = neighbour;
    return;
  }
  view.tie = Tie::kStart;
}

void RetireCopies(Map& map, const std::vector<bool>& is_chosen, const AuditOptions& options) {
  std::vector<std::pair<ViewId, ViewId>> heirs;
  for (ViewId id = 0; id < std::ssize(map.views); ++id) {
    if (is_chosen[id] || !map.views[id].keyframe) continue;
    const std::vector<ViewId> near = map.Neighbourhood(id, map.views.size());
    const auto heir = std::ranges::find_if(near, [&](ViewId other) { return is_chosen[other]; });
    heirs.emplace_back(id, heir == near.end() ? kNone : *heir);
  }
  for (const auto& [keyframe, heir] : heirs) {
    // A doubtful tie stays one.
    for (View& view : map.views) {
      const Tie tie = map.views[keyframe].tie;
      if (view.keyframe && view.placed_from == keyframe && tie != Tie::kStart &&
          map.views[keyframe].placed_from != kNone && is_chosen[map.views[keyframe].placed_from])
        view.tie = std::max(view.tie, tie);
    }
    // Any keyframe will do for the frames that it leaves, which are copies too.
    Demote(map, keyframe, heir == kNone ? keyframe : heir);
  }
  for (ViewId id = 0; id < std::ssize(map.views); ++id) {
    View& view = map.views[id];
    if (!is_chosen[id]) continue;
    if (view.keyframe ? std::ssize(map.MatchesOf(id)) <= options.min_shared_points
                      : view.parent != kNone && !map.views[view.parent].keyframe) {
      Withdraw(map, id);
    } else if (view.keyframe && view.placed_from == kNone && view.tie != Tie::kStart) {
      TieToNeighbour(map, id);
    }
  }
}

}  // namespace

void StitchOverlaps(Map& map, std::span<const Copies> frames, const MappingOptions& options) {
  const PlaceIndex no_places;
  MappingStatistics uncounted;
  LoopCloser loops(map, no_places, options.loops, options.triangulation, options.seed, uncounted);
  const std::vector<Twins> all = TwinsAmong(map, frames);
  const auto place_of = [&](const Twins& twins) {
    return map.views[twins.theirs].keyframe ? twins.theirs : map.views[twins.theirs].parent;
  };
  for (const Twins& twins : all) {
    if (!map.views[twins.own].keyframe || map.ShareAWorld(twins.own, twins.theirs)) continue;
    const std::optional<Loop> join = loops.Verify(twins.own, place_of(twins));
    if (join && BringsTwinsTogether(map, *join, twins, all, options.loops.joins))
      loops.Close(*join);
  }
  for (const Twins& twins : all) {
    if (map.views[twins.own].keyframe && map.ShareAWorld(twins.own, twins.theirs))
      loops.Link(std::array{twins.own}, place_of(twins));
  }
}

std::vector<ViewId> ChooseCopies(Map& map, std::span<const Copies> frames,
                                 const AuditOptions& options) {
  std::vector<int> segment_sizes(map.segments, 0);
  for (const View& view : map.views) {
    if (view.IsRegistered()) ++segment_sizes[view.segment];
  }
  const auto merit = [&](const Copies::One& copy) {
    const View& view = map.views[copy.view];
    return std::pair(view.IsRegistered() ? segment_sizes[view.segment] : 0, copy.margin);
  };
  std::vector<ViewId> chosen;
  std::vector<bool> is_chosen(map.views.size(), false);
  for (const Copies& frame : frames) {
    chosen.push_back(frame.views.empty() ? kNone : std::ranges::max(frame.views, {}, merit).view);
    if (chosen.back() != kNone) is_chosen[chosen.back()] = true;
  }
  if (std::ranges::count(is_chosen, false) > 0) RetireCopies(map, is_chosen, options);
  return chosen;
}

}  // namespace ekfsfm
