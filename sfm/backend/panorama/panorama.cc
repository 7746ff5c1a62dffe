#include "sfm/backend/panorama/panorama.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/panorama/overlaps.h"
#include "sfm/backend/triangulation/track_builder.h"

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

// The bundle's views are the keyframes in their order. Its points have no positions yet.
Bundle BundleOf(const Map& map, std::span<const ViewId> keyframes,
                std::span<const Overlap> overlaps) {
  Bundle bundle{.cameras = map.Cameras()};
  std::vector<int> index_of(map.ViewCount(), kNone);
  for (const ViewId keyframe : keyframes) {
    index_of[keyframe] = static_cast<int>(bundle.views.size());
    bundle.views.push_back({map.PoseOf(keyframe), false, map.ImageOf(keyframe).framing});
  }
  for (const std::vector<Observation>& track : ChainTracks(overlaps)) {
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

// Blur leaves most points of such a step unfound, which the audit would hold against it.
void ConfirmWeakSteps(std::span<const Overlap> overlaps, const PanoramaOptions& options, Map& map) {
  for (const Overlap& overlap : overlaps) {
    if (!overlap.is_unguided || overlap.matches.size() < options.firm_matches) continue;
    for (const auto& [view, from] :
         {std::pair(overlap.first, overlap.second), std::pair(overlap.second, overlap.first)}) {
      if (map.EdgeOf(view).kind == EdgeKind::kWeak && map.EdgeOf(view).from == from)
        map.SetEdge(view, {from, EdgeKind::kFirm});
    }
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
  if (keyframes.size() < options.min_keyframes) return false;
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
  const std::vector<Overlap> overlaps = FindOverlaps(map, keyframes, options);
  TakePoses(SolveAsTurns(BundleOf(map, keyframes, overlaps), depth, camera, options), keyframes,
            map);
  ConfirmWeakSteps(overlaps, options, map);
  const int submap = map.SubmapOf(keyframes[0]);
  TriangulateAfresh(map, submap, depth, triangulation);
  for (const Overlap& overlap : overlaps)
    BuildTracks(map, overlap.first, overlap.second, overlap.matches, triangulation);
  TriangulateAfresh(map, submap, depth, triangulation);
  for (const ViewId keyframe : keyframes) map.SetDepth(keyframe, map.MedianDepth(keyframe));
}

}  // namespace ekfsfm
