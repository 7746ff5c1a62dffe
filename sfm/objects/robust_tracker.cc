#include "sfm/objects/robust_tracker.h"

#include <glog/logging.h>

#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"
#include "sfm/baselines/pose_method.h"

namespace ekfsfm {

RobustTracker::RobustTracker(Mesh mesh, const Camera& camera, const Rigid3& first_cam_from_object,
                             const TrackingOptions& options)
    : ObjectTracker(std::move(mesh), camera, first_cam_from_object, options,
                    std::make_unique<RobustFilter>(camera, options.robust.filter, options.seed)) {}

void RobustTracker::SeeFirst(const cv::Mat& grey, const Rigid3& cam_from_object) {
  last_image_ = KltImage(grey.clone(), options_.robust.klt.levels);
  model_.Learn(grey, cam_from_object, {});
  points_ = model_.Measure(grey, cam_from_object);
}

std::optional<Rigid3> RobustTracker::FollowFromPrediction(const KltImage& image, double time) {
  const Rigid3 predicted = filter_->Predict(time).state.cam_from_world;
  std::vector<Correspondence> chosen;
  std::vector<KltTrack> tracks;
  for (size_t i = 0; i < points_.size(); i += points_.size() / options_.robust.max_followed + 1) {
    const Eigen::Vector3d in_cam = predicted * points_[i].point;
    if (camera_.Depth(in_cam) <= 0) continue;
    chosen.push_back(points_[i]);
    tracks.push_back({points_[i].pixel, camera_.Project(in_cam)});
  }
  const FilterStep step = filter_->Try(time, Follow(image, chosen, tracks, options_.robust.klt));
  return step.IsMeasured() ? std::optional(step.state.cam_from_world) : std::nullopt;
}

std::optional<FilterStep> RobustTracker::Confirm(const cv::Mat& grey, double time,
                                                 const Rigid3& guess, size_t min_inliers) {
  const std::vector<Correspondence> matches = model_.Measure(grey, guess);
  const FilterStep step = WithBaselinePose(filter_->Try(time, matches, guess), options_.baseline,
                                           matches, camera_, options_.seed);
  VLOG(2) << "time " << time << ": " << step.inliers << " inliers of " << matches.size()
          << " patches, noise " << std::sqrt(step.noise_level);
  if (!step.IsMeasured() || static_cast<size_t>(step.inliers) < min_inliers) return std::nullopt;
  points_.clear();
  for (size_t i = 0; i < matches.size(); ++i) {
    if (filter_->IsInlier(i)) points_.push_back(matches[i]);
  }
  return step;
}

FilterStep RobustTracker::SeeNext(const cv::Mat& grey, double time) {
  KltImage image(grey.clone(), options_.robust.klt.levels);
  const size_t points_before = points_.size();
  std::optional<FilterStep> step;
  if (points_before > 0) {
    const Rigid3 guess =
        FollowFromPrediction(image, time).value_or(filter_->Predict(time).state.cam_from_world);
    step = Confirm(
        grey, time, guess,
        std::max(options_.min_points, ShareOf(points_before, options_.robust.min_share_to_hold)));
  }
  if (!step) {
    filter_->Reset();
    const std::optional<PnpConsensus> found =
        RansacPnp(model_.Recognise(grey), camera_,
                  {.max_error = options_.robust.max_recognition_error, .seed = options_.seed});
    // ORB's corners are coarse, so a first round of patches only improves the guess.
    if (found) step = Confirm(grey, time, found->cam_from_world, options_.min_points);
    if (step) step = Confirm(grey, time, step->state.cam_from_world, 2 * options_.min_points);
    if (step) step->status = PoseStatus::kRestarted;
  }
  last_image_ = std::move(image);
  if (!step) {
    points_.clear();
    return {};
  }

  const Rigid3& pose = step->state.cam_from_world;
  if (points_before > 0 &&
      static_cast<double>(points_.size()) >=
          options_.robust.min_share_to_learn * static_cast<double>(points_before)) {
    model_.Review(pose, points_);
    if (model_.IsNewView(pose)) model_.Learn(grey, pose, points_);
  }
  return *step;
}

}  // namespace ekfsfm
