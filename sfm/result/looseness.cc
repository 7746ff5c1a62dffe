#include "sfm/result/looseness.h"

#include "pose/rotation.h"

namespace ekfsfm {

bool HasLooseOrientations(const Map& map) {
  // With what correlated errors add, this is about a degree.
  constexpr double kMaxSigma = Radians(0.6);
  const std::vector<int> segments = map.SegmentsBySize();
  return !segments.empty() && std::ranges::any_of(map.views, [&](const View& view) {
    const double shared = (view.parent == kNone ? view : map.views[view.parent]).shared_variance;
    return view.segment == segments[0] && !view.coasted &&
           view.covariance.diagonal().tail<3>().sum() - shared > Square(kMaxSigma);
  });
}

}  // namespace ekfsfm
