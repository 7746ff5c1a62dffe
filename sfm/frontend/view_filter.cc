#include "sfm/frontend/view_filter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/backend/triangulation/triangulator.h"
#include "sfm/baselines/pose_method.h"
#include "sfm/optim/fit_to_points.h"
#include "sfm/optim/shift_prior.h"

namespace ekfsfm {

double ViewFilter::TimeOf(ViewId view) const { return Sign() * map_.TimeOf(view); }

// Frames in an order of likeness have no velocity.
double ViewFilter::ReadoutOf(ViewId view) const {
  return map_.OrderOf(view).is_reordered ? 0 : Sign() * map_.Readout();
}

ViewId ViewFilter::KeyframeFor(ViewId view) const {
  if (keyframe_ == kNone || camera_ == map_.RigCameraOf(view) || map_.InstantOf(view).size() == 1)
    return keyframe_;
  return SameCameraKeyframe(map_, view, keyframe_);
}

ViewPrior ViewFilter::Predict(ViewId view) const {
  return {view, KeyframeFor(view), filter_->Predict(TimeOf(view))};
}

ViewPrior ViewFilter::ForCompanion(ViewPrior of_lead, ViewId companion) const {
  if (keyframe_ != kNone) of_lead.step.ChangeCamera(map_.CamFromLead(companion, keyframe_));
  return {companion, KeyframeFor(companion), of_lead.step};
}

FilterStep Registration::StepOfLead(const Map& map) const {
  FilterStep of_lead = step;
  if (!map.IsLead(view)) of_lead.ChangeCamera(map.CamFromLead(view, keyframe).Inverse());
  return of_lead;
}

std::optional<Registration> ViewFilter::Update(const ViewPrior& prior, const ViewMatches& matches) {
  if (matches.keyframe == kNone) return std::nullopt;
  const TimeInto timer(statistics_.seconds.registration);
  const bool motion_holds = map_.ShareAWorld(prior.keyframe, matches.keyframe);
  if (!motion_holds) Reset();
  const FilterStep prediction = motion_holds ? prior.step : Predict(prior.view).step;

  const Image& image = map_.ImageOf(prior.view);
  std::vector<Correspondence> correspondences =
      map_.ToCorrespondences(image.features, matches.matches);
  for (int camera = 1; const ViewPoints& other : matches.others) {
    for (const Correspondence& one :
         map_.ToCorrespondences(map_.FeaturesOf(other.view), other.matches))
      correspondences.emplace_back(one).camera = camera;
    ++camera;
  }
  filter_->SetRig(map_.RigAround(prior.view, matches.others, matches.keyframe));
  filter_->SetCamera(image.camera);
  filter_->SetShutter({ReadoutOf(prior.view), image.framing.size});
  FilterStep step = filter_->Update(prediction, correspondences, matches.hint);
  if (step.IsMeasured() && map_.Cameras()[image.framing.group].shifts &&
      static_cast<size_t>(step.inliers) >= matches.min_inliers / 2) {
    const Rigid3 pose = UpdateShift(prior.view, step, correspondences);
    filter_->SetCamera(image.camera);
    step = filter_->Update(prediction, correspondences, pose);
  }
  step = WithBaselinePose(step, baseline_, correspondences, image.camera, seed_);
  if (!step.IsMeasured()) return std::nullopt;
  step.assisted |= matches.assisted;

  size_t next = 0;
  size_t count = 0;
  const auto inliers_of = [&](std::span<const PointMatch> all) {
    std::vector<PointMatch> inliers;
    for (const PointMatch& match : all) {
      if (filter_->IsInlier(next++)) inliers.push_back(match);
    }
    count += inliers.size();
    return inliers;
  };
  Registration registration{
      prior.view,          matches.keyframe, step, inliers_of(matches.matches),
      matches.relocalised, matches.edge_kind};
  for (const ViewPoints& other : matches.others)
    registration.others.push_back({other.view, inliers_of(other.matches)});
  VLOG(2) << "view " << prior.view << " on " << matches.keyframe << ": " << count << " inliers of "
          << next << ", and " << matches.min_inliers << " needed";
  return count < matches.min_inliers ? std::nullopt : std::optional(std::move(registration));
}

Rigid3 ViewFilter::UpdateShift(ViewId view, const FilterStep& step,
                               std::span<const Correspondence> seen) {
  const Image& image = map_.ImageOf(view);
  const ViewId last = direction_ == Direction::kForwards ? view - 1 : view + 1;
  const bool has_last = last >= 0 && last < map_.ViewCount() && map_.IsRegistered(last);
  const Rigid3& pose = step.state.cam_from_world;
  const FittedFraming fitted =
      FitFraming(image, pose, ShutterMotion::Of(pose, step.state.velocity) * ReadoutOf(view), seen,
                 {.shift = ShiftBetween(map_, has_last ? last : kNone, view, kNone)});
  map_.SetFraming(view, fitted.framing);
  return fitted.cam_from_world;
}

Registration ViewFilter::Restart(ViewId view, const PoseHypothesis& hypothesis) {
  // Radians, and a share of the depth: generous for two-view geometry.
  constexpr double kSigma = 0.02;
  FilterStep step;
  step.time = TimeOf(view);
  step.status = PoseStatus::kRestarted;
  step.state.cam_from_world = hypothesis.cam_from_world;
  step.depth = map_.ImageOf(hypothesis.keyframe).depth;
  step.inliers = static_cast<int>(hypothesis.inliers.size());
  step.state.covariance.diagonal().head<3>().setConstant(Square(kSigma * step.depth));
  step.state.covariance.diagonal().segment<3>(3).setConstant(Square(kSigma));
  // Leaves no matches of an earlier trial for the commit to learn from.
  Reset();
  filter_->Try(step.time, {});
  return {view, hypothesis.keyframe, step, hypothesis.inliers, false, EdgeKind::kWeak};
}

void ViewFilter::Commit(const Registration& registration) {
  const FilterStep step = registration.StepOfLead(map_);
  filter_->Commit(step);
  keyframe_ = registration.keyframe;
  camera_ = map_.RigCameraOf(registration.view);

  const ViewId view = map_.LeadOf(registration.view);
  map_.Register(view, step.state.cam_from_world, {keyframe_, registration.edge_kind});
  for (const ViewId one : map_.MountedWith(view)) map_.SetDepth(one, step.depth);
  if (step.has_velocity && !map_.OrderOf(view).is_reordered)
    map_.SetVelocity(view,
                     ShutterMotion::Of(step.state.cam_from_world, Sign() * step.state.velocity));
  PoseEstimate& filtered = map_.TrackingOf(view).filtered = step.Estimate();
  filtered.time = map_.TimeOf(view);
  map_.UncertaintyOf(view).covariance = filtered.covariance;
  map_.TrackingOf(registration.view).filtered.inliers = filtered.inliers;

  statistics_.assisted += step.assisted ? 1 : 0;
  statistics_.restarts += step.status == PoseStatus::kTracked ? 0 : 1;
  statistics_.relocalisations += registration.relocalised ? 1 : 0;
}

void ViewFilter::Visit(ViewId view) {
  const Image& seen = map_.ImageOf(view);
  if (!map_.ShareAWorld(keyframe_, view)) Reset();
  filter_->SetPose(TimeOf(view), seen.CamFromWorld(), seen.depth);
  keyframe_ = map_.KeyframeFor(view);
  camera_ = kNone;
}

void ViewFilter::MoveTo(ViewId keyframe, double growth) {
  keyframe_ = keyframe;
  filter_->MoveWorld(Similarity3::FromRigid(map_.PoseOf(map_.LeadOf(keyframe)).Inverse()) *
                     Similarity3{growth} *
                     Similarity3::FromRigid(filter_->Last().state.cam_from_world));
}

void ViewFilter::Reset() {
  filter_->Reset();
  keyframe_ = kNone;
}

}  // namespace ekfsfm
