#pragma once

#include "sfm/map/map.h"
#include "sfm/refinement/bundle.h"

namespace ekfsfm {

// Some keyframes and their points as a Bundle. Other keyframes that see those points are fixed.
class MapBundle {
 public:
  // Keyframes with fewer than `min_points` are fixed too.
  MapBundle(Map& map, std::vector<ViewId> keyframes, int min_points);

  // Writes the result into the map.
  void Adjust(const BundleOptions& options);

  // Weighs a point less if its parallax is under both this angle and this quantile of them all.
  MapBundle& DiscountLowParallax(double enough_deg, double enough_quantile);

  // Gives each keyframe its marginal covariance, times `factor`.
  void StoreCovariances(const BundleOptions& options, double factor);

  [[nodiscard]] const std::vector<PointId>& Points() const { return points_; }

 private:
  // The measurements still name their views as the map does.
  void CopyTracks();

  Map& map_;
  std::vector<PointId> points_;
  std::vector<ViewId> views_;
  Bundle bundle_;
};

}  // namespace ekfsfm
