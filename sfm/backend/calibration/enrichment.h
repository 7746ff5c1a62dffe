#pragma once

#include <iosfwd>

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/optim/map_bundle.h"

namespace ekfsfm {

// A step to a richer model of the camera: some parameters that are freed together.
struct Enrichment {
  // The simpler first.
  enum class Kind { kLens, kShutter, kShift, kZoom };

  [[nodiscard]] bool IsForEachView() const { return kind >= Kind::kShift; }
  // In the unit of the bundle's `cost`, whose `variance` is that of one degree of freedom.
  [[nodiscard]] double PriceIn(const Bundle& bundle, double cost, double variance,
                               const CalibrationOptions& options) const;

  Kind kind = Kind::kLens;
  int group = 0;
  LensSet lens = {};
};

std::ostream& operator<<(std::ostream& log, const Enrichment& step);

size_t ViewsOfGroup(const Bundle& bundle, int group);

// The first view's focal length is the group's. `keyframes` are the bundle's first views.
void FreeZoomsOf(int group, size_t keyframes, Bundle& bundle);

// With all free that the model has already.
Bundle SampleAsItIs(const Map& map, const MapBundle& keyframes, size_t points_per_view);

}  // namespace ekfsfm
