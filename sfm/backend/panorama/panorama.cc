#include "sfm/backend/panorama/panorama.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/graph/match_tracks.h"
#include "sfm/two_view/epipolar.h"

namespace ekfsfm {
namespace {

// The root mean square distance from the mean.
double SpreadOf(const Eigen::Matrix3Xd& points) {
  return std::sqrt((points.colwise() - points.rowwise().mean()).colwise().squaredNorm().mean());
}

double TypicalDepth(const Map& map, std::span<const ViewId> keyframes) {
  std::vector<double> depths;
  for (const ViewId keyframe : keyframes) depths.push_back(map.MedianDepth(keyframe));
  return Median(depths);
}

// The view graph's pairs among the keyframes. A rolling shutter leaves true matches outside any
// epipolar geometry, so all that one rotation roughly explains are their inliers here.
std::vector<ViewPair> PairsAsTurns(const Map& map, int submap, const PanoramaOptions& options) {
  std::vector<ViewPair> pairs;
  for (const auto& [key, pair] : map.Pairs()) {
    if (map.SubmapOf(pair.first) != submap || !map.ShareAWorld(pair.first, pair.second) ||
        pair.matches.size() < options.min_matches)
      continue;
    const std::vector<RayPair> rays =
        ToRayPairs(map.ImageOf(pair.first), map.ImageOf(pair.second), pair.matches);
    const Eigen::Quaterniond turn(FitRotation(rays, false).second_from_first);
    if (turn.angularDistance(map.RelativePose(pair.first, pair.second).rotation) >
        Radians(options.max_drift_deg))
      continue;
    ViewPair near{pair.first, pair.second};
    for (size_t i = 0; i < rays.size(); ++i) {
      if (AngleBetween(turn * rays[i].first, rays[i].second) < Radians(options.max_parallax_deg))
        near.matches.push_back(pair.matches[i]);
    }
    near.geometry.inliers = static_cast<int>(near.matches.size());
    if (near.matches.size() >= std::max(options.min_matches, rays.size() / 2))
      pairs.push_back(std::move(near));
  }
  std::ranges::stable_sort(pairs, std::greater(),
                           [](const ViewPair& pair) { return pair.matches.size(); });
  return pairs;
}

// The bundle's views are the keyframes in their order. Its points have no positions yet.
Bundle BundleOf(const Map& map, std::span<const ViewId> keyframes,
                std::span<const ViewPair> pairs) {
  Bundle bundle{.cameras = map.Cameras()};
  std::vector<int> index_of(map.ViewCount(), kNone);
  for (const ViewId keyframe : keyframes) {
    index_of[keyframe] = static_cast<int>(bundle.views.size());
    bundle.views.push_back({map.PoseOf(keyframe), false, map.ImageOf(keyframe).framing});
  }
  std::vector<GraphEdge> edges;
  edges.reserve(pairs.size());
  for (const ViewPair& pair : pairs) edges.emplace_back(pair, 1);
  const MatchTracks tracks(map, edges);
  for (const Track& track : tracks.All()) {
    if (track.empty()) continue;
    bundle.AddPoint(Eigen::Vector3d::Zero());
    for (const Observation& seen : track) bundle.Observe(index_of[seen.view], map.KeypointOf(seen));
  }
  return bundle;
}

void TakePoses(const Bundle& solution, std::span<const ViewId> keyframes, Map& map) {
  for (int group = 0; group < std::ssize(solution.cameras); ++group)
    map.SetCamera(group, solution.cameras[group]);
  for (size_t i = 0; i < keyframes.size(); ++i) {
    map.SetPose(keyframes[i], solution.views[i].cam_from_world);
    map.SetShutterMotion(keyframes[i], solution.views[i].shutter_motion, solution.has_free_skews);
  }
}

// From their rays alone. A track without parallax is kept as a direction.
void TriangulateAfresh(Map& map, int submap, double depth, const TriangulationOptions& options) {
  std::vector<PointId> points;
  for (PointId id = 0; id < map.PointCount(); ++id) {
    const MapPoint& point = map.Point(id);
    if (point.track.empty() || map.SubmapOf(point.track[0].view) != submap) continue;
    map.EstimateOf(id).triangulated = false;
    map.EstimateOf(id).assumed_distance = depth;
    points.push_back(id);
  }
  Retriangulate(map, points, options);
}

}  // namespace

bool IsPanorama(const Map& map, std::span<const ViewId> keyframes, const PanoramaOptions& options) {
  // A rig's cameras share no centre.
  if (keyframes.size() < options.min_keyframes || map.HasRig()) return false;
  Eigen::Matrix3Xd centres(3, keyframes.size());
  Eigen::Matrix3Xd axes(3, keyframes.size());
  for (Eigen::Index i = 0; i < centres.cols(); ++i) {
    const Image& image = map.ImageOf(keyframes[i]);
    if (map.FrameOf(keyframes[i]).known) return false;
    centres.col(i) = image.Centre();
    axes.col(i) = image.Rotation().row(2);
  }
  const double spread = SpreadOf(centres) / TypicalDepth(map, keyframes);
  return spread < options.max_spread && SpreadOf(axes) > options.min_turn_per_spread * spread;
}

void SolvePanorama(Map& map, std::span<const ViewId> keyframes, const BundleOptions& camera,
                   const PanoramaOptions& options, const TriangulationOptions& triangulation) {
  const double depth = TypicalDepth(map, keyframes);
  const int submap = map.SubmapOf(keyframes[0]);
  const std::vector<ViewPair> pairs = PairsAsTurns(map, submap, options);
  TakePoses(SolveAsTurns(BundleOf(map, keyframes, pairs), depth, camera, options), keyframes, map);
  TriangulateAfresh(map, submap, depth, triangulation);
  for (const ViewPair& pair : pairs)
    BuildTracks(map, pair.first, pair.second, pair.matches, triangulation);
  TriangulateAfresh(map, submap, depth, triangulation);
  for (const ViewId keyframe : keyframes) map.SetDepth(keyframe, map.MedianDepth(keyframe));
}

}  // namespace ekfsfm
