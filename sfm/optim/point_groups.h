#pragma once

#include "sfm/optim/bundle.h"

namespace ekfsfm {

// Ways to sort a bundle's points into groups whose errors may be alike. Each gives every point a
// number under this.
constexpr int kPointGroups = 36;

// The flaws of a lens or a sensor depend on the place in the image.
std::vector<int> GroupsByImageRegion(const Bundle& bundle);

// Keypoints on one surface slide the same way as the view of it changes.
std::vector<int> GroupsBySurface(const Bundle& bundle);

// Only the errors along each track go together.
std::vector<int> GroupsByChance(const Bundle& bundle);

}  // namespace ekfsfm
