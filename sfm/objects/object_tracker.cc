#include "sfm/objects/object_tracker.h"

#include <fmt/format.h>

#include <utility>

#include "sfm/objects/paper_tracker.h"
#include "sfm/objects/robust_tracker.h"

namespace ekfsfm {

ObjectTracker::ObjectTracker(Mesh mesh, const Camera& camera, Rigid3 first_cam_from_object,
                             const TrackingOptions& options, std::unique_ptr<PoseFilter> filter)
    : camera_(camera),
      options_(options),
      model_(std::move(mesh), camera, options.model),
      filter_(std::move(filter)),
      first_pose_(std::move(first_cam_from_object)) {}

PoseEstimate ObjectTracker::Track(const cv::Mat& grey, double time) {
  const FilterStep step = std::exchange(begun_, true) ? SeeNext(grey, time) : Begin(grey, time);
  if (!step.IsMeasured()) return {.time = time, .cam_from_world = {}};
  filter_->Commit(step);
  return step.Estimate();
}

FilterStep ObjectTracker::Begin(const cv::Mat& grey, double time) {
  SeeFirst(grey, first_pose_);
  if (points_.size() < options_.min_points) {
    throw std::runtime_error(
        fmt::format("the first frame shows only {} features on the object; it needs texture, and "
                    "the corners must be those of that frame",
                    points_.size()));
  }
  FilterStep step = filter_->Try(time, points_, first_pose_);
  // These points were cast from this very pose, so their residuals say nothing of the noise.
  step.state.covariance /= step.noise_level;
  step.noise_level = 1;
  return step;
}

std::vector<Correspondence> ObjectTracker::Follow(const KltImage& image,
                                                  std::span<const Correspondence> points,
                                                  std::span<const KltTrack> tracks,
                                                  const KltOptions& options) const {
  const auto pixels = FollowPoints(last_image_, image, tracks, options);
  std::vector<Correspondence> followed;
  for (size_t i = 0; i < pixels.size(); ++i) {
    if (const auto& pixel = pixels[i]) followed.emplace_back(points[i]).pixel = *pixel;
  }
  return followed;
}

std::unique_ptr<ObjectTracker> MakeObjectTracker(Mesh mesh, const Camera& camera,
                                                 const Rigid3& first_cam_from_object,
                                                 const TrackingOptions& options) {
  if (options.preset == Preset::kPaper)
    return std::make_unique<PaperTracker>(std::move(mesh), camera, first_cam_from_object, options);
  return std::make_unique<RobustTracker>(std::move(mesh), camera, first_cam_from_object, options);
}

}  // namespace ekfsfm
