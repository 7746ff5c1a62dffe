#pragma once

#include <functional>

#include "sfm/frontend/view_filter.h"

namespace ekfsfm {

// Decides when, and in which order, frames without a pose are tried again.
class Backfill {
 public:
  using NewFilter = std::function<ViewFilter(Direction)>;
  // Registers a view and adds it to the map, or returns false.
  using Place = std::function<bool(ViewId, ViewFilter&)>;

  Backfill(const Map& map, int max_failures_in_a_row, NewFilter new_filter, Place place)
      : map_(map),
        max_failures_in_a_row_(max_failures_in_a_row),
        new_filter_(std::move(new_filter)),
        place_(std::move(place)) {}

  // Walks back over the frames that lead up to a registered view.
  void PlaceBefore(ViewId view) const;

  // Walks over the views from `first` on, both ways, until that places nothing more. Whether it
  // placed any.
  bool PlaceLeftovers(ViewId first = 0);

 private:
  // Whether it placed any.
  [[nodiscard]] bool Walk(Direction direction, ViewId first) const;

  const Map& map_;
  int max_failures_in_a_row_;
  NewFilter new_filter_;
  Place place_;
};

}  // namespace ekfsfm
