#include "sfm/tracking/object_tracker.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <utility>

#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// OpenCV's defaults.
constexpr KltOptions kPlainKlt{.window = 21, .levels = 3, .max_iterations = 30};
constexpr KltOptions kGuidedKlt{.window = 15, .levels = 3, .max_round_trip = 1};
constexpr double kPaperTrackingSigma = 3;
constexpr size_t kMinObjectPoints = 10;
// KLT only has to bring the pose within reach of the patches, for which this many suffice.
constexpr size_t kMaxFollowed = 60;

std::vector<Correspondence> Followed(const KltImage& from, const KltImage& to,
                                     std::span<const Correspondence> points,
                                     std::span<const KltTrack> tracks, const KltOptions& options) {
  const auto pixels = FollowPoints(from, to, tracks, options);
  std::vector<Correspondence> followed;
  for (size_t i = 0; i < pixels.size(); ++i) {
    if (const auto& pixel = pixels[i]) followed.emplace_back(points[i]).pixel = *pixel;
  }
  return followed;
}

}  // namespace

ObjectTracker::ObjectTracker(Mesh mesh, const Camera& camera, Rigid3 first_cam_from_object,
                             const TrackingOptions& options)
    : camera_(camera),
      first_pose_(std::move(first_cam_from_object)),
      options_(options),
      model_(std::move(mesh), camera),
      filter_(camera, {.preset = options.preset, .seed = options.seed, .max_sigma_ratio = 4}) {}

PoseEstimate ObjectTracker::Track(const cv::Mat& grey, double time) {
  FilterStep step;
  if (!std::exchange(begun_, true)) {
    step = Begin(grey, time);
  } else {
    step = options_.preset == Preset::kPaper ? TrackAsPublished(grey, time)
                                             : TrackRobustly(grey, time);
  }
  if (!step.IsMeasured()) return {.time = time, .cam_from_world = {}};
  filter_.Commit(step);
  return step.Estimate();
}

FilterStep ObjectTracker::Begin(const cv::Mat& grey, double time) {
  const bool as_published = options_.preset == Preset::kPaper;
  last_image_ = KltImage(grey, as_published ? kPlainKlt : kGuidedKlt, KltImage::Role::kSource);
  if (as_published) {
    points_ = model_.CastAllKeypoints(grey, first_pose_);
    for (Correspondence& point : points_) point.sigma = kPaperTrackingSigma;
  } else {
    model_.Learn(grey, first_pose_, {});
    points_ = model_.Measure(grey, first_pose_);
  }
  if (points_.size() < kMinObjectPoints) {
    throw std::runtime_error(
        fmt::format("the first frame shows only {} features on the object; it needs texture, and "
                    "the corners must be those of that frame",
                    points_.size()));
  }
  FilterStep step = filter_.Try(time, points_, first_pose_);
  // These points were cast from this very pose, so their residuals say nothing of the noise.
  step.state.covariance /= step.noise_level;
  step.noise_level = 1;
  return step;
}

FilterStep ObjectTracker::TrackAsPublished(const cv::Mat& grey, double time) {
  KltImage image(grey, kPlainKlt, KltImage::Role::kSource);
  std::vector<KltTrack> tracks;
  for (const Correspondence& point : points_) tracks.push_back({point.pixel, point.pixel});
  points_ = Followed(last_image_, image, points_, tracks, kPlainKlt);
  last_image_ = std::move(image);
  if (points_.size() < kMinObjectPoints) return {};

  FilterStep step = filter_.Try(time, points_);
  if (options_.rival != nullptr) {
    const std::optional<Rigid3> pose = options_.rival(points_, camera_);
    if (!pose) return {};
    step.state.cam_from_world = *pose;
  }
  std::vector<double> errors;
  for (const Correspondence& point : points_) {
    errors.push_back(std::sqrt(
        SquaredReprojectionError(camera_, step.state.cam_from_world * point.point, point.pixel)));
  }
  // The points have left the object, and nothing in this method brings them back.
  if (Median(errors) > 4 * kPaperTrackingSigma) points_.clear();
  return points_.empty() ? FilterStep{} : step;
}

std::optional<Rigid3> ObjectTracker::FollowFromPrediction(const KltImage& image, double time) {
  const Rigid3 predicted = filter_.Coast(time).state.cam_from_world;
  std::vector<Correspondence> chosen;
  std::vector<KltTrack> tracks;
  for (size_t i = 0; i < points_.size(); i += points_.size() / kMaxFollowed + 1) {
    const Eigen::Vector3d in_cam = predicted * points_[i].point;
    if (in_cam.z() <= 0) continue;
    chosen.push_back(points_[i]);
    tracks.push_back({points_[i].pixel, camera_.Project(in_cam)});
  }
  const FilterStep step =
      filter_.Try(time, Followed(last_image_, image, chosen, tracks, kGuidedKlt));
  return step.IsMeasured() ? std::optional(step.state.cam_from_world) : std::nullopt;
}

std::optional<FilterStep> ObjectTracker::Confirm(const cv::Mat& grey, double time,
                                                 const Rigid3& guess, size_t min_inliers) {
  const std::vector<Correspondence> matches = model_.Measure(grey, guess);
  const FilterStep step = WithRivalPose(filter_.Try(time, matches, guess), options_.rival, matches,
                                        camera_, options_.seed);
  VLOG(2) << "time " << time << ": " << step.inliers << " inliers of " << matches.size()
          << " patches, noise " << std::sqrt(step.noise_level);
  if (!step.IsMeasured() || static_cast<size_t>(step.inliers) < min_inliers) return std::nullopt;
  points_.clear();
  for (size_t i = 0; i < matches.size(); ++i) {
    if (filter_.IsInlier(i)) points_.push_back(matches[i]);
  }
  return step;
}

FilterStep ObjectTracker::TrackRobustly(const cv::Mat& grey, double time) {
  KltImage image(grey, kGuidedKlt, KltImage::Role::kSource);
  const size_t points_before = points_.size();
  std::optional<FilterStep> step;
  if (points_before > 0) {
    const Rigid3 guess =
        FollowFromPrediction(image, time).value_or(filter_.Coast(time).state.cam_from_world);
    step = Confirm(grey, time, guess, std::max(kMinObjectPoints, points_before / 8));
  }
  if (!step) {
    filter_.Reset();
    const std::optional<PnpConsensus> found =
        RansacPnp(model_.Recognise(grey), camera_, {.max_error = 4, .seed = options_.seed});
    // ORB's corners are coarse, so a first round of patches only improves the guess.
    if (found) step = Confirm(grey, time, found->cam_from_world, kMinObjectPoints);
    if (step) step = Confirm(grey, time, step->state.cam_from_world, 2 * kMinObjectPoints);
    if (step) step->status = PoseStatus::kRestarted;
  }
  last_image_ = std::move(image);
  if (!step) {
    points_.clear();
    return {};
  }

  // A frame that loses many points is blurred or partly covered, and no guide to the object's
  // looks.
  const Rigid3& pose = step->state.cam_from_world;
  if (points_before > 0 && 20 * points_.size() >= 19 * points_before) {
    model_.Review(pose, points_);
    if (model_.IsNewView(pose)) model_.Learn(grey, pose, points_);
  }
  return *step;
}

}  // namespace ekfsfm
