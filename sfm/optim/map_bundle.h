#pragma once

#include "sfm/optim/pose_covariances.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// Some keyframes and their points as a Bundle. Other keyframes that see those points are fixed.
class MapBundle {
 public:
  // Instants with fewer than `min_points` are fixed too. No camera, zoom or shift is free yet.
  // `non-keyframes` are adjusted as if they were keyframes.
  MapBundle(Map& map, const std::vector<ViewId>& keyframes, int min_points,
            std::span<const ViewId> non_keyframes = {});
  // With only these of their points, in ascending order.
  MapBundle(Map& map, std::vector<ViewId> keyframes, std::vector<PointId> points, int min_points,
            std::span<const ViewId> non_keyframes = {});

  // Writes the result into the map.
  void Adjust(const BundleOptions& options);
  // Writes the poses, framings and points of Problem() into the map.
  void Store();

  // Lets a bundle adjustment of the camera change these groups.
  MapBundle& FreeCameras(std::span<const int> groups);

  // Frees the zooms of the keyframes whose groups zoom. Those in a row that are equal stay equal,
  // unless each is to be `apart`.
  MapBundle& FreeZooms(bool apart);

  // Frees the shifts of the keyframes whose groups shift.
  MapBundle& FreeShifts();

  // With about so many of its points for each keyframe, for a quick look.
  [[nodiscard]] Bundle Sample(size_t points_per_view) const;

  // Weighs a point less if its parallax is under both this angle and this quantile of them all.
  MapBundle& DiscountLowParallax(double enough_deg, double enough_quantile);
  // A keypoint that many views have found in its place is one that slides little. Each weighs as
  // the square root of its track's length.
  MapBundle& FavourLongTracks();

  // Gives each keyframe its covariance, with the errors that points share and the lens's, or marks
  // that it has none. Each free parameter gets its sigma, and the points a typical one. The
  // result's `modes` hold all these errors.
  BundleCovariances StoreCovariances(const BundleOptions& options, double overconfidence);

  [[nodiscard]] const std::vector<PointId>& Points() const { return points_; }
  // The first of the bundle's views. Of a rig, only the leads.
  [[nodiscard]] const std::vector<ViewId>& Keyframes() const { return views_; }
  // Among the bundle's views, or kNone.
  [[nodiscard]] int IndexOf(ViewId view) const { return index_of_[view]; }
  [[nodiscard]] Bundle& Problem() { return bundle_; }

 private:
  // The measurements still name their views as the map does.
  void CopyTracks();

  Map& map_;
  std::vector<PointId> points_;
  std::vector<ViewId> views_;
  std::vector<int> index_of_;
  Bundle bundle_;
};

}  // namespace ekfsfm
