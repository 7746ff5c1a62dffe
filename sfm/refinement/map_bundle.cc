#include "sfm/refinement/map_bundle.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/parallel.h"
#include "sfm/refinement/pose_covariances.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {
namespace {

bool SeesFewerPoints(const Map& map, ViewId view, int count) {
  for (const PointId point : map.views[view].point_of) {
    if (map.IsTriangulated(point) && --count == 0) break;
  }
  return count > 0;
}

}  // namespace

MapBundle::MapBundle(Map& map, std::vector<ViewId> keyframes, int min_points)
    : map_(map), points_(map.PointsSeenBy(keyframes)), views_(std::move(keyframes)) {
  std::sort(views_.begin(), views_.end());
  bundle_.camera = map.camera;
  std::vector<int> index_of(map.views.size(), kNone);
  const auto add_view = [&](ViewId view, bool fixed) {
    index_of[view] = static_cast<int>(bundle_.views.size());
    bundle_.views.push_back({map.views[view].CamFromWorld(), fixed});
  };
  std::erase_if(views_, [&](ViewId view) { return SeesFewerPoints(map, view, min_points); });
  for (const ViewId view : views_) add_view(view, map.views[view].known);
  CopyTracks();
  for (Bundle::Measurement& seen : bundle_.measurements) {
    if (index_of[seen.view] == kNone) add_view(seen.view, true);
    seen.view = index_of[seen.view];
  }
  if (!bundle_.views.empty() && std::none_of(bundle_.views.begin(), bundle_.views.end(),
                                             [](const auto& view) { return view.fixed; })) {
    bundle_.views[0].fixed = true;
  }
}

void MapBundle::CopyTracks() {
  bundle_.points.reserve(points_.size());
  for (const PointId id : points_)
    bundle_.AddPoint(map_.points[id].position, map_.points[id].track.size());
  bundle_.MakeRoomForMeasurements();
  ForEachIndex(
      points_.size(),
      [&](size_t i) {
        bundle_.points[i].assumed_distance = map_.points[points_[i]].assumed_distance;
        size_t next = bundle_.points[i].begin;
        for (const Observation& seen : map_.points[points_[i]].track)
          bundle_.measurements[next++] = Bundle::Measurement::Of(seen.view, map_.KeypointOf(seen));
      },
      1024);
}

void MapBundle::Adjust(const BundleOptions& options) {
  AdjustBundle(bundle_, options);
  map_.camera = bundle_.camera;
  for (size_t i = 0; i < views_.size(); ++i)
    map_.views[views_[i]].SetPose(bundle_.views[i].cam_from_world);
  for (size_t i = 0; i < points_.size(); ++i)
    map_.points[points_[i]].position = bundle_.points[i].position;
}

MapBundle& MapBundle::DiscountLowParallax(double enough_deg, double enough_quantile) {
  std::vector<double> angles(points_.size());
  ForEachIndex(points_.size(),
               [&](size_t i) { angles[i] = ParallaxOf(map_, map_.points[points_[i]]); });
  const double enough = std::min(Radians(enough_deg), Quantile(angles, enough_quantile));
  for (size_t i = 0; i < points_.size(); ++i) {
    // Directions are all that holds a view which turned on the spot.
    if (bundle_.points[i].assumed_distance > 0) continue;
    const auto trust = static_cast<float>(Square(std::min(1.0, angles[i] / enough)));
    for (size_t k = bundle_.points[i].begin; k < bundle_.points[i].end; ++k)
      bundle_.measurements[k].inverse_sigma *= trust;
  }
  return *this;
}

void MapBundle::StoreCovariances(const BundleOptions& options, double factor) {
  const std::vector<Matrix6d> covariances =
      PoseCovariances(bundle_, WithPriorIfNeeded(bundle_, options));
  for (size_t i = 0; i < std::min(views_.size(), covariances.size()); ++i)
    map_.views[views_[i]].covariance = factor * covariances[i];
}

}  // namespace ekfsfm
