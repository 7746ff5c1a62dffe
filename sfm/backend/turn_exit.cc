#include "sfm/backend/turn_exit.h"

#include <glog/logging.h>

#include "pose/statistics.h"

namespace ekfsfm {
namespace {

double MedianErrorOfView(const Map& map, ViewId view) {
  std::vector<double> errors;
  for (const PointMatch& match : map.MatchesOf(view))
    errors.push_back(
        map.ReprojectionError(map.Point(match.point).position, {view, match.keypoint}));
  return Median(errors);
}

}  // namespace

bool OutgrowsItsDirections(const Map& map, ViewId keyframe) {
  // The error that is added is then about as large as the noise.
  constexpr double kClearlyWorse = 1.4;
  const ViewId before = map.EdgeOf(keyframe).from;
  return before != kNone && map.SeesMostlyDirections(keyframe) &&
         MedianErrorOfView(map, keyframe) > kClearlyWorse * MedianErrorOfView(map, before);
}

void AdjustAlsoFromFlat(Bundle& bundle, double depth) {
  Bundle flat = bundle;
  for (Bundle::Point& point : flat.points) {
    const Eigen::Vector3d centre =
        flat.views[flat.measurements[point.begin].view].cam_from_world.Centre();
    point.position = centre + (point.position - centre).normalized() *
                                  (point.assumed_distance > 0 ? point.assumed_distance : depth);
  }
  const BundleOptions options{.tolerance = 1e-3};
  const double own_cost = AdjustBundle(bundle, options);
  const double flat_cost = AdjustBundle(flat, options);
  VLOG(2) << "the depths of a turn cost " << own_cost << " as they are, and " << flat_cost
          << " afresh";
  if (flat_cost < own_cost) bundle = std::move(flat);
}

}  // namespace ekfsfm
