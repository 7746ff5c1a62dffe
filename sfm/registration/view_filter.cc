#include "sfm/registration/view_filter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/registration/pose_method.h"

namespace ekfsfm {

double ViewFilter::TimeOf(ViewId view) const { return Sign() * map_.views[view].time; }

ViewPrior ViewFilter::Predict(ViewId view) const {
  return {view, keyframe_, filter_->Predict(TimeOf(view))};
}

std::optional<Registration> ViewFilter::Update(const ViewPrior& prior, const ViewMatches& matches) {
  if (matches.keyframe == kNone) return std::nullopt;
  const TimeInto timer(statistics_.seconds.registration);
  const bool motion_holds = map_.ShareAWorld(prior.keyframe, matches.keyframe);
  if (!motion_holds) Reset();
  const FilterStep prediction = motion_holds ? prior.step : Predict(prior.view).step;

  const View& view = map_.views[prior.view];
  const std::vector<Correspondence> correspondences =
      map_.ToCorrespondences(view.features, matches.matches);
  filter_->SetCamera(view.camera);
  // Frames in an order of likeness have no velocity.
  filter_->SetShutter({view.is_reordered ? 0 : Sign() * map_.shutter.readout, view.framing.size});
  FilterStep step = filter_->Update(prediction, correspondences, matches.hint);
  step = WithRivalPose(step, rival_, correspondences, view.camera, seed_);
  if (!step.IsMeasured()) return std::nullopt;
  step.assisted |= matches.assisted;

  std::vector<PointMatch> inliers;
  for (size_t i = 0; i < matches.matches.size(); ++i) {
    if (filter_->IsInlier(i)) inliers.push_back(matches.matches[i]);
  }
  VLOG(2) << "view " << prior.view << " on " << matches.keyframe << ": " << inliers.size()
          << " inliers of " << matches.matches.size() << ", and " << matches.min_inliers
          << " needed";
  if (inliers.size() < matches.min_inliers) return std::nullopt;
  return Registration{prior.view,         matches.keyframe,    step,
                      std::move(inliers), matches.relocalised, matches.tie};
}

Registration ViewFilter::Restart(ViewId view, const Sighting& sighting) {
  // Radians, and a share of the depth: generous for two-view geometry.
  constexpr double kSigma = 0.02;
  FilterStep step;
  step.time = TimeOf(view);
  step.status = PoseStatus::kRestarted;
  step.state.cam_from_world = sighting.cam_from_world;
  step.depth = map_.views[sighting.keyframe].depth;
  step.inliers = static_cast<int>(sighting.inliers.size());
  step.state.covariance.diagonal().head<3>().setConstant(Square(kSigma * step.depth));
  step.state.covariance.diagonal().segment<3>(3).setConstant(Square(kSigma));
  // Leaves no matches of an earlier trial for the commit to learn from.
  Reset();
  filter_->Try(step.time, {});
  return {view, sighting.keyframe, step, sighting.inliers, false, Tie::kWeak};
}

void ViewFilter::Commit(const Registration& registration) {
  const FilterStep& step = registration.step;
  filter_->Commit(step);
  keyframe_ = registration.keyframe;

  View& view = map_.views[registration.view];
  view.segment = map_.views[keyframe_].segment;
  view.SetPose(step.state.cam_from_world);
  view.depth = step.depth;
  if (step.has_velocity && !view.is_reordered) {
    view.velocity = Sweep::Of(step.state.cam_from_world, Sign() * step.state.velocity);
    view.sweep = view.velocity * map_.shutter.readout;
  }
  view.placed_from = keyframe_;
  view.tie = map_.Doubted(registration.tie, registration.view, keyframe_);
  view.filtered = step.Estimate();
  view.filtered.time = view.time;
  view.covariance = view.filtered.covariance;

  statistics_.assisted += step.assisted ? 1 : 0;
  statistics_.restarts += step.status == PoseStatus::kTracked ? 0 : 1;
  statistics_.relocalisations += registration.relocalised ? 1 : 0;
}

void ViewFilter::Visit(ViewId view) {
  const View& seen = map_.views[view];
  if (!map_.ShareAWorld(keyframe_, view)) Reset();
  filter_->SetPose(TimeOf(view), seen.CamFromWorld(), seen.depth);
  keyframe_ = seen.keyframe ? view : seen.parent;
}

void ViewFilter::MoveTo(ViewId keyframe, double growth) {
  keyframe_ = keyframe;
  filter_->MoveWorld(Similarity3::FromRigid(map_.views[keyframe].CamFromWorld().Inverse()) *
                     Similarity3{growth} *
                     Similarity3::FromRigid(filter_->Last().state.cam_from_world));
}

void ViewFilter::Reset() {
  filter_->Reset();
  keyframe_ = kNone;
}

}  // namespace ekfsfm
