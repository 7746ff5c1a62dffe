#pragma once

#include "sfm/optim/bundle.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// How far a stabiliser's shift is from the middle of the sensor, in pixels.
inline double ShiftSigma(const Eigen::Vector2i& size) { return 0.02 * size.maxCoeff(); }

// The shift wanders, and forgets where it was within a few frames. This is what it is expected to
// be, so many frames after it was `shift`.
Bundle::ShiftPrior ShiftAfter(const Eigen::Vector2i& size, const Eigen::Vector2d& shift,
                              double frames);

// Frees the shifts of a group's views, each in step with the one before. `views` are the bundle's
// first, ascending.
void FreeShiftsOf(int group, const Map& map, std::span<const ViewId> views, Bundle& bundle);

// For one view alone, given the shifts of two others, either of which may be kNone.
Bundle::ShiftPrior ShiftBetween(const Map& map, ViewId before, ViewId view, ViewId after);

}  // namespace ekfsfm
