#include "sfm/panorama/panorama.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/panorama/overlaps.h"
#include "sfm/triangulation/track_builder.h"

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
  Bundle bundle{.camera = map.camera, .shutter = RollingShutter(map.image_size)};
  std::vector<int> index_of(map.views.size(), kNone);
  std::vector<size_t> seen_in(keyframes.size(), 0);
  for (const ViewId keyframe : keyframes) {
    index_of[keyframe] = static_cast<int>(bundle.views.size());
    bundle.views.push_back({map.views[keyframe].CamFromWorld()});
  }
  for (const std::vector<Observation>& track : ChainTracks(overlaps)) {
    bundle.AddPoint(Eigen::Vector3d::Zero());
    for (const Observation& seen : track) {
      bundle.Observe(index_of[seen.view], map.KeypointOf(seen));
      bundle.measurements.back().pixel = map.views[seen.view].PixelAsTaken(seen.keypoint);
      ++seen_in[index_of[seen.view]];
    }
  }
  bundle.views[std::max_element(seen_in.begin(), seen_in.end()) - seen_in.begin()].fixed = true;
  return bundle;
}

// Puts each point at this distance, in the mean direction of its rays.
void PlaceOnSphere(Bundle& bundle, double distance) {
  for (Bundle::Point& point : bundle.points) {
    point.position.setZero();
    for (size_t i = point.begin; i < point.end; ++i) {
      const Bundle::Measurement& seen = bundle.measurements[i];
      point.position +=
          bundle.views[seen.view].cam_from_world.Inverse() *
          (distance * bundle.camera.Unproject(seen.pixel.cast<double>()).normalized());
    }
    point.position /= static_cast<double>(point.end - point.begin);
    point.assumed_distance = distance;
  }
}

void GatherAtOnePoint(Bundle& bundle) {
  const Eigen::Vector3d centre = bundle.views[0].cam_from_world.Centre();
  for (Bundle::Pose& view : bundle.views)
    view.cam_from_world.translation = -(view.cam_from_world.rotation * centre);
}

struct Stage {
  int iterations;
  // In sigmas. What an early stage cannot explain is not yet an outlier.
  double loss_scale;
  double distance_sigma;
  Held held = Held::kNothing;
};

constexpr Stage kOnlyTurning{5, 10, 0.01, Held::kCentres};
constexpr Stage kShallow{8, 2.5, 0.3};
constexpr Stage kFree{20, 0.7, 1};

// Returns the cost.
double AdjustAt(const Stage& stage, Bundle& bundle, BundleOptions options) {
  options.max_iterations = stage.iterations;
  options.tolerance = 1e-3;
  options.loss_scale = stage.loss_scale;
  options.distance_sigma = stage.distance_sigma;
  options.held = stage.held;
  return AdjustBundle(bundle, options);
}

Bundle BestSolution(Bundle as_mapped, double depth, const BundleOptions& camera,
                    const PanoramaOptions& options) {
  Bundle afresh = as_mapped;
  GatherAtOnePoint(afresh);
  PlaceOnSphere(afresh, depth);
  AdjustAt(kOnlyTurning, afresh, camera);
  AdjustAt(kShallow, afresh, camera);
  const double cost_afresh = AdjustAt(kFree, afresh, camera);

  PlaceOnSphere(as_mapped, depth);
  AdjustAt(kShallow, as_mapped, camera);
  const double cost_as_mapped = AdjustAt(kFree, as_mapped, camera);

  Bundle& rolling = cost_afresh < cost_as_mapped ? afresh : as_mapped;
  Bundle global = rolling;
  global.shutter.reset();
  for (Bundle::Pose& view : global.views) view.skew.setZero();
  const double cost_global = AdjustAt(kFree, global, camera);
  VLOG(1) << "a panorama of " << global.views.size() << " keyframes costs " << cost_as_mapped
          << " as mapped, " << cost_afresh << " afresh, and " << cost_global
          << " with a global shutter";
  const bool rolls =
      std::min(cost_afresh, cost_as_mapped) < (1 - options.min_gain_of_skews) * cost_global;
  return std::move(rolls ? rolling : global);
}

void TakePoses(const Bundle& solution, std::span<const ViewId> keyframes, Map& map) {
  map.camera = solution.camera;
  for (size_t i = 0; i < keyframes.size(); ++i) {
    View& view = map.views[keyframes[i]];
    view.SetPose(solution.views[i].cam_from_world);
    std::vector<Eigen::Vector2f> skewed;
    for (int k = 0; k < std::ssize(view.features.keypoints); ++k) {
      const Eigen::Vector2f taken = view.PixelAsTaken(k);
      if (solution.shutter) skewed.push_back(taken);
      view.features.keypoints[k].pixel =
          solution.shutter
              ? solution.shutter->Straightened(map.camera, solution.views[i].skew, taken)
              : taken;
    }
    view.skewed_pixels = std::move(skewed);
  }
}

// From their rays alone. A track without parallax is kept as a direction.
void TriangulateAfresh(Map& map, int segment, double depth, const TriangulationOptions& options) {
  std::vector<PointId> points;
  for (PointId id = 0; id < std::ssize(map.points); ++id) {
    MapPoint& point = map.points[id];
    if (point.track.empty() || map.views[point.track[0].view].segment != segment) continue;
    point.triangulated = false;
    point.assumed_distance = depth;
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
    const View& view = map.views[keyframes[i]];
    if (view.known) return false;
    centres.col(i) = view.Centre();
    axes.col(i) = view.Rotation().row(2);
  }
  const double spread = SpreadOf(centres) / TypicalDepth(map, keyframes);
  return spread < options.max_spread && SpreadOf(axes) > options.min_turn_per_spread * spread;
}

void SolvePanorama(Map& map, std::span<const ViewId> keyframes, const BundleOptions& camera,
                   const PanoramaOptions& options, const TriangulationOptions& triangulation) {
  const double depth = TypicalDepth(map, keyframes);
  const std::vector<Overlap> overlaps = FindOverlaps(map, keyframes, options);
  TakePoses(BestSolution(BundleOf(map, keyframes, overlaps), depth, camera, options), keyframes,
            map);
  const int segment = map.views[keyframes[0]].segment;
  TriangulateAfresh(map, segment, depth, triangulation);
  for (const Overlap& overlap : overlaps)
    LinkKeyframes(map, overlap.first, overlap.second, overlap.matches, triangulation);
  TriangulateAfresh(map, segment, depth, triangulation);
  for (const ViewId keyframe : keyframes) map.views[keyframe].depth = map.MedianDepth(keyframe);
}

}  // namespace ekfsfm
