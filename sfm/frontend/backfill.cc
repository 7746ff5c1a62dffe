#include "sfm/frontend/backfill.h"

namespace ekfsfm {

void Backfill::PlaceBefore(ViewId view) const {
  const auto is_waiting = [&](ViewId earlier) {
    return earlier >= 0 && !map_.IsRegistered(earlier);
  };
  const ViewId last = map_.Before(view);
  if (last == kNone || (!is_waiting(last) && !is_waiting(map_.Before(last)))) return;

  ViewFilter filter = new_filter_(Direction::kBackwards);
  filter.Visit(view);
  int failures = 0;
  for (ViewId earlier = last; earlier != kNone && failures < max_failures_in_a_row_;
       earlier = map_.Before(earlier)) {
    if (is_waiting(earlier)) {
      failures = place_(earlier, filter) ? 0 : failures + 1;
      continue;
    }
    // Frames may wait on the far side of the pair that began the submap, but of no other view.
    const bool began_submap = map_.IsKeyframe(earlier) &&
                              map_.TrackingOf(earlier).filtered.status == PoseStatus::kStarted;
    if (!began_submap || !map_.ShareAWorld(earlier, view)) break;
    filter.Visit(earlier);
  }
}

bool Backfill::PlaceLeftovers(ViewId first) {
  bool placed_any = false;
  for (bool progress = map_.SubmapCount() > 0; progress; placed_any |= progress) {
    progress = Walk(Direction::kForwards, first);
    progress |= Walk(Direction::kBackwards, first);
  }
  return placed_any;
}

bool Backfill::Walk(Direction direction, ViewId first) const {
  const auto count = map_.ViewCount();
  ViewFilter filter = new_filter_(direction);
  bool placed_any = false;
  int failures = 0;
  for (ViewId i = first; i < count; ++i) {
    const ViewId view = direction == Direction::kForwards ? i : first + count - 1 - i;
    if (!map_.IsLead(view)) continue;
    if (map_.IsRegistered(view)) {
      filter.Reset();
      filter.Visit(view);
    } else {
      // A frame beside no placed one has no more to do with the last than with any other.
      if (++failures > max_failures_in_a_row_) filter.Reset();
      if (!place_(view, filter)) continue;
      placed_any = true;
    }
    failures = 0;
  }
  return placed_any;
}

}  // namespace ekfsfm
