#include "sfm/frontend/live_tracker.h"

#include <utility>

#include "sfm/features/picture.h"
#include "sfm/optim/fit_to_points.h"
#include "sfm/optim/shift_prior.h"

namespace ekfsfm {

PoseEstimate LiveTracker::Track(ViewId view, double time, const cv::Mat& image, const cv::Mat& mask,
                                const std::shared_ptr<const TrackingReference>& reference) {
  PoseEstimate estimate;
  estimate.time = time;
  if (!reference || !reference->source.Suits(image)) return estimate;
  if (reference != reference_) StepOnto(*reference);
  reference_ = reference;

  const FilterStep prediction = filter_.Predict(time);
  const std::vector<Correspondence> matches = Follow(prediction.state.cam_from_world, image, mask);
  FilterStep step = filter_.Update(prediction, matches);
  if (step.IsMeasured() && reference->shifts) {
    const Rigid3 pose = UpdateShift(step, matches);
    step = filter_.Update(prediction, matches, pose);
  }
  // Mapping asks for more, since it can turn to SIFT. Half of that beats no pose at all.
  if (!step.IsMeasured() || 2 * static_cast<size_t>(step.inliers) < reference->source.MinInliers())
    return estimate;
  filter_.Commit(step);
  since_.emplace_back(view, step.state.cam_from_world);

  estimate = step.Estimate();
  if (std::exchange(is_new_world_, false)) estimate.status = PoseStatus::kStarted;
  const std::optional<Similarity3>& metres_from_map = reference->metres_from_map;
  in_metres_ = metres_from_map.has_value();
  if (metres_from_map) {
    estimate.cam_from_world = metres_from_map->MoveCamera(estimate.cam_from_world);
    estimate.covariance = metres_from_map->MoveCovariance(estimate.covariance);
  }
  return estimate;
}

Rigid3 LiveTracker::UpdateShift(const FilterStep& step, std::span<const Correspondence> seen) {
  const Rigid3& pose = step.state.cam_from_world;
  const Framing before = viewer_.framing;
  const FittedFraming fitted =
      FitFraming(viewer_, pose, ShutterMotion::Of(pose, step.state.velocity) * reference_->readout,
                 seen, {.shift = ShiftAfter(before.size, before.shift, 1)});
  viewer_.framing = fitted.framing;
  viewer_.camera.cx += fitted.framing.shift.x() - before.shift.x();
  viewer_.camera.cy += fitted.framing.shift.y() - before.shift.y();
  filter_.SetCamera(viewer_.camera);
  return fitted.cam_from_world;
}

void LiveTracker::StepOnto(const TrackingReference& next) {
  const bool is_same_map = reference_ && reference_->submap == next.submap;
  is_new_world_ |= !reference_ || reference_->world != next.world ||
                   (!is_same_map && !next.metres_from_map.has_value());
  viewer_ = next.viewer;
  filter_.SetCamera(viewer_.camera);
  filter_.SetShutter({next.readout, next.viewer.framing.size});
  // Mapping may have numbered its points afresh.
  filter_.ForgetPoints();
  while (!since_.empty() && since_.front().first < next.source.Origin()) since_.pop_front();
  if (!is_same_map || since_.empty() || since_.front().first != next.source.Origin()) {
    since_.clear();
    return filter_.Resume(next.step);
  }
  // Whatever mapping has made of that view, as by closing a loop, goes for those since.
  const Similarity3 new_from_old =
      Similarity3::FromRigid(next.step.state.cam_from_world.Inverse() * since_.front().second);
  filter_.MoveWorld(new_from_old);
  for (auto& [view, pose] : since_) pose = new_from_old.MoveCamera(pose);
}

std::vector<Correspondence> LiveTracker::Follow(const Rigid3& cam_from_world, const cv::Mat& image,
                                                const cv::Mat& mask) const {
  const FlowSource& source = reference_->source;
  const KltImage target = source.Prepare(image, levels_);
  std::vector<Correspondence> matches;
  matches.reserve(reference_->points.size());
  for (size_t i = 0; i < reference_->points.size(); ++i) {
    const Correspondence& point = reference_->points[i];
    const auto pixel = source.Find(i, target, viewer_, cam_from_world * point.point);
    if (pixel && !IsMasked(mask, pixel->cast<float>())) matches.emplace_back(point).pixel = *pixel;
  }
  return matches;
}

}  // namespace ekfsfm
