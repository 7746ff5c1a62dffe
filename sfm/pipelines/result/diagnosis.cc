#include "sfm/pipelines/result/diagnosis.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// The worst standard deviation of an orientation in the largest submap, if that is past its limit
// and the points alone leave one loose. Errors that all views share, such as a lens's, can make a
// long path uncertain that is sound.
std::optional<double> LooseOrientationSigmaDeg(const Map& map, const DiagnosisOptions& options) {
  const std::vector<int> submaps = map.SubmapsBySize();
  double worst = 0;
  double worst_own = 0;
  for (ViewId id = 0; !submaps.empty() && id < map.ViewCount(); ++id) {
    const Frame& frame = map.FrameOf(id);
    if (frame.submap != submaps[0] || frame.coasted) continue;
    worst = std::max(worst, frame.uncertainty.OrientationVariance());
    worst_own = std::max(worst_own, map.OwnOrientationVariance(id));
  }
  if (worst > Square(Radians(options.max_orientation_sigma_deg)) &&
      worst_own > Square(Radians(options.max_own_orientation_sigma_deg)))
    return Degrees(std::sqrt(worst));
  return std::nullopt;
}

}  // namespace

Unplaced WhyUnplaced(const Map& map, ViewId view, const DiagnosisOptions& options) {
  if (map.FrameOf(view).withdrawn) return Unplaced::kWithdrawn;
  return map.FeaturesOf(view).keypoints.size() < options.few_features ? Unplaced::kTooFewFeatures
                                                                      : Unplaced::kTooFewMatches;
}

std::vector<ExcludedFeatures> FindExcludedFeatures(const Map& map,
                                                   const DiagnosisOptions& options) {
  std::vector<ExcludedFeatures> exclusions;
  for (const FeatureKind kind : {FeatureKind::kStaticOverlay, FeatureKind::kDynamic}) {
    std::vector<double> across;
    std::vector<double> down;
    size_t all = 0;
    for (ViewId view = 0; view < map.ViewCount(); ++view) {
      if (!map.IsKeyframe(view)) continue;
      for (const Keypoint& keypoint : map.FeaturesOf(view).keypoints) {
        ++all;
        if (keypoint.kind != kind) continue;
        across.push_back(keypoint.pixel.x());
        down.push_back(keypoint.pixel.y());
      }
    }
    if (across.size() <= ShareOf(all, options.min_excluded_share)) continue;
    const auto corner = [&](double share) {
      return Eigen::Vector2d(QuantileInPlace(across, share), QuantileInPlace(down, share));
    };
    exclusions.push_back({kind,
                          static_cast<double>(across.size()) / static_cast<double>(all),
                          {corner(0.1), corner(0.9)}});
  }
  return exclusions;
}

Doubts Diagnose(const Map& map, const Reconstruction& result, const DiagnosisOptions& options) {
  const Model& model = result.models[0];
  Doubts doubts{
      .is_split = result.models.size() > 1,
      .is_small = model.points.size() < options.min_points || model.frames < options.min_frames,
      .worst_orientation_sigma_deg = LooseOrientationSigmaDeg(map, options)};
  for (const ReconstructedFrame& frame : result.frames) {
    if (frame.model < 0 && frame.rig_camera == 0) ++doubts.frames_without_pose;
  }
  for (const Frame& frame : map.Frames()) {
    if (frame.IsRegistered() && frame.keyframe && frame.uncertainty.is_stale)
      ++doubts.stale_covariances;
  }

  std::vector<double> errors;
  std::vector<double> angles;
  for (const ScenePoint& point : model.points) {
    const auto ray = [&](const ScenePoint::Sighting& seen) {
      return Eigen::Vector3d(point.position - result.frames[seen.frame].cam_from_world.Centre());
    };
    errors.push_back(point.error);
    angles.push_back(Degrees(AngleBetween(ray(point.track.front()), ray(point.track.back()))));
  }
  const double parallax = QuantileInPlace(angles, 0.75);
  if (parallax < options.min_parallax_deg) doubts.parallax_deg = parallax;
  const double error = QuantileInPlace(errors, 0.5);
  const double diagonal = std::hypot(result.width, result.height);
  if (error > std::max(options.max_error, options.max_error_of_diagonal * diagonal))
    doubts.median_error = error;
  return doubts;
}

}  // namespace ekfsfm
