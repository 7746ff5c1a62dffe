#include "sfm/objects/paper_tracker.h"

#include "pose/filter/paper_filter.h"
#include "pose/statistics.h"

namespace ekfsfm {

PaperTracker::PaperTracker(Mesh mesh, const Camera& camera, const Rigid3& first_cam_from_object,
                           const TrackingOptions& options)
    : ObjectTracker(std::move(mesh), camera, first_cam_from_object, options,
                    std::make_unique<PaperFilter>(camera)) {}

void PaperTracker::SeeFirst(const cv::Mat& grey, const Rigid3& cam_from_object) {
  last_image_ = KltImage(grey.clone(), options_.paper.klt.levels);
  points_ = model_.CastAllKeypoints(grey, cam_from_object);
  for (Correspondence& point : points_) point.sigma = options_.paper.sigma;
}

FilterStep PaperTracker::SeeNext(const cv::Mat& grey, double time) {
  KltImage image(grey.clone(), options_.paper.klt.levels);
  std::vector<KltTrack> tracks;
  for (const Correspondence& point : points_) tracks.push_back({point.pixel, point.pixel});
  points_ = Follow(image, points_, tracks, options_.paper.klt);
  last_image_ = std::move(image);
  if (points_.size() < options_.min_points) return {};

  FilterStep step = filter_->Try(time, points_);
  if (options_.baseline != nullptr) {
    const std::optional<Rigid3> pose = options_.baseline(points_, camera_);
    if (!pose) return {};
    step.state.cam_from_world = *pose;
  }
  std::vector<double> errors;
  for (const Correspondence& point : points_) {
    errors.push_back(std::sqrt(
        SquaredReprojectionError(camera_, step.state.cam_from_world * point.point, point.pixel)));
  }
  if (Median(errors) > options_.paper.max_median_error * options_.paper.sigma) points_.clear();
  return points_.empty() ? FilterStep{} : step;
}

}  // namespace ekfsfm
