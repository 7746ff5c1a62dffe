#include "sfm/optim/shift_prior.h"

#include <utility>

#include "pose/rotation.h"

namespace ekfsfm {

namespace {

// `from` may be kNone.
Bundle::ShiftPrior ShiftStep(const Map& map, ViewId from, ViewId to) {
  const Eigen::Vector2i& size = map.ImageOf(to).framing.size;
  if (from == kNone || map.GroupOf(from) != map.GroupOf(to) ||
      map.OrderOf(std::max(from, to)).is_reordered)
    return {ShiftSigma(size)};
  return ShiftAfter(size, map.ImageOf(from).framing.shift, std::abs(to - from));
}

}  // namespace

Bundle::ShiftPrior ShiftAfter(const Eigen::Vector2i& size, const Eigen::Vector2d& shift,
                              double frames) {
  constexpr double kMemoryFrames = 5;
  const double memory = std::exp(-frames / kMemoryFrames);
  return {ShiftSigma(size) * std::sqrt(1 - Square(memory)), memory * shift, kNone, memory};
}

void FreeShiftsOf(int group, const Map& map, std::span<const ViewId> views, Bundle& bundle) {
  int previous = kNone;
  for (int i = 0; i < std::ssize(views); ++i) {
    if (bundle.views[i].framing.group != group) continue;
    Bundle::ShiftPrior prior =
        ShiftStep(map, previous == kNone ? kNone : views[previous], views[i]);
    prior.mean.setZero();
    prior.previous = std::exchange(previous, i);
    bundle.views[i].shift_prior = prior;
  }
}

Bundle::ShiftPrior ShiftBetween(const Map& map, ViewId before, ViewId view, ViewId after) {
  // It wanders alike either way in time, so each side gives a prior. Both hold that of any shift.
  double information = -1 / Square(ShiftSigma(map.ImageOf(view).framing.size));
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  for (const ViewId other : {before, after}) {
    const Bundle::ShiftPrior step = ShiftStep(map, other, view);
    information += 1 / Square(step.sigma);
    sum += step.mean / Square(step.sigma);
  }
  return {1 / std::sqrt(information), sum / information};
}

}  // namespace ekfsfm
