#pragma once

#include <span>
#include <vector>

#include "sfm/backend/control/marked_terms.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// What the markers that a submap shows say of its scale.
struct MarkerScale {
  // The ids of those that agree, and of the others. Without a majority, none agree.
  std::vector<int> used = {};
  std::vector<int> rejected = {};
  double metres_per_unit = 1;
  // A share of that.
  double sigma = 0;
  // The part of it that no bundle adjustment sees: blur and glare move all edges the same way.
  double bias = 0;
};

// `known` is the submap's world. If that is in metres, the markers must agree with it.
MarkerScale MeasureMarkers(const Map& map, int submap, const Survey& survey, const World& known);

// Their corners, with the sides and diagonals as lengths.
void AddMarkers(const Map& map, int submap, const Survey& survey, std::span<const int> ids,
                MarkedPoints& marked);

}  // namespace ekfsfm
