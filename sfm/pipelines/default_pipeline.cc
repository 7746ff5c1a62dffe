#include "sfm/pipelines/default_pipeline.h"

#include "sfm/frontend/map_matcher.h"
#include "sfm/frontend/rig_matcher.h"

namespace ekfsfm {

DefaultPipeline::DefaultPipeline(std::unique_ptr<Backend> backend, const Camera& camera,
                                 const MappingOptions& options)
    : Pipeline(std::move(backend),
               [camera, filter = options.registration.filter, seed = options.seed] {
                 return std::make_unique<RobustFilter>(camera, filter, seed);
               }),
      matcher_(map_, backend_->places, backend_->pairs, options.registration, options.seed,
               statistics_),
      flow_(map_, options.registration.flow, statistics_),
      thinner_(map_, keyframes_, backend_->pairs, options.thinning) {}

PoseEstimate DefaultPipeline::MapFrame(MappingFrame frame) {
  const ViewId view = intake_.Admit(frame);
  const ViewPrior prior = aid_.Sharpen(filter_.Predict(view));
  if (Follow(prior, frame)) return MoveOn(view);

  intake_.Describe(view, frame);
  for (const ViewId one : map_.InstantOf(view)) {
    if (options_.refinement.enabled) intake_.KeepPixels(one, frame.OfView(one - view));
  }
  std::optional<Registration> registration = Register(prior, filter_);
  if (!registration && SettleMounts(view)) registration = Register(filter_.Predict(view), filter_);
  if (registration) {
    if (registration->edge_kind == EdgeKind::kWeak && registration->view == view &&
        flow_.Confirms(prior, *registration, frame.image))
      registration->edge_kind = EdgeKind::kFirm;
    aid_.Note(*registration);
    Extend(*registration, filter_);  // Triangulates, refines and closes loops.
    if (options_.refinement.enabled) flow_.Arrive(view, frame);
    CatchUp(view);
  } else {
    TryToStart(view);
  }

  const bool was_hard = !map_.IsRegistered(view) || map_.EdgeOf(view).kind != EdgeKind::kFirm;
  // Only a second opinion reads them, and video breaks for other reasons than wide steps.
  if (options_.refinement.enabled &&
      2 * statistics_.followed_by_flow * std::ssize(map_.InstantOf(view)) <= view)
    spares_.Note(view, frame, was_hard);
  ThinOldViews(view);
  if (map_.IsRegistered(view) && !schedule_.WantsFeaturesAhead(1)) flow_.SetSource(view, frame);
  return MoveOn(view);
}

std::optional<Registration> DefaultPipeline::Register(const ViewPrior& prior, ViewFilter& filter) {
  const auto merit = [](const MapMatches& found) {
    const ViewMatches& rough = found.rough;
    return std::tuple(rough.keyframe != kNone && rough.edge_kind == EdgeKind::kFirm,
                      rough.matches.size(), found.by_pair.has_value());
  };
  ViewPrior best = prior;
  MapMatches matches = Match(prior, filter);
  for (const ViewId view : map_.MountedWith(prior.view)) {
    if (view == prior.view || std::get<0>(merit(matches))) continue;
    const ViewPrior own = filter.ForCompanion(prior, view);
    MapMatches found = Match(own, filter);
    if (merit(found) <= merit(matches)) continue;
    best = own;
    matches = std::move(found);
  }
  Timed(statistics_.seconds.registration, [&] {
    MatchOtherCameras(map_, best.view, keyframes_, options_.registration, matches.to_points);
  });
  return Update(best, matches, filter);
}

MapMatches DefaultPipeline::Match(const ViewPrior& prior, ViewFilter& filter) {
  return matcher_.Match(prior, RefocusForRoughPose(map_, matcher_, prior, filter), filter);
}

std::optional<Registration> DefaultPipeline::Update(const ViewPrior& prior,
                                                    const MapMatches& matches, ViewFilter& filter) {
  for (const ViewMatches* to_points : {&matches.to_points, &matches.rough}) {
    if (std::optional<Registration> registration = filter.Update(prior, *to_points))
      return registration;
  }
  // Only the bundle adjustment that follows makes such a pose a good one.
  if (!matches.by_pair || !options_.refinement.enabled) return std::nullopt;
  ++statistics_.placed_by_pair;
  return filter.Restart(prior.view, *matches.by_pair);
}

void DefaultPipeline::Extend(const Registration& registration, ViewFilter& filter) {
  filter.Commit(registration);
  if (const std::optional<ViewId> stand_in = keyframes_.StandIn(registration)) {
    map_.MakeNonKeyframe(registration.view, registration.inliers, *stand_in, registration.others);
    filter.SetKeyframe(*stand_in);
    return;
  }
  map_.MakeKeyframe(registration.view, registration.inliers, registration.others);
  for (const ViewId view : map_.MountedWith(registration.view)) {
    const ViewId from = view == registration.view ? registration.keyframe
                                                  : map_.SameCameraAt(view, registration.keyframe);
    if (from != kNone)
      backend_->Link(from, view,
                     registration.relocalised ? PairSource::kRetrieval : PairSource::kOrder);
  }
  triangulator_.WithRig(registration.view, registration.keyframe);
  Consolidate(registration, filter);
}

bool DefaultPipeline::Follow(const ViewPrior& prior, const MappingFrame& frame) {
  if (schedule_.WantsFeaturesAhead(0)) return false;
  const std::optional<Registration> registration = flow_.Register(prior, frame, filter_);
  if (!registration) return false;
  aid_.Note(*registration);
  return true;
}

void DefaultPipeline::ThinOldViews(ViewId view) {
  for (const ViewId one : map_.InstantOf(view)) {
    if (!map_.IsRegistered(one)) thinner_.AfterLost(one, StartReference());
  }
  if (!map_.IsKeyframe(view)) return;
  // Its keypoints and points may be about to get other numbers.
  flow_.Forget();
  if (thinner_.AfterKeyframe(view)) filter_.ForgetPoints();
}

PoseEstimate DefaultPipeline::MoveOn(ViewId view) {
  schedule_.Advance(keyframes_.StepsPerFrame());
  return aid_.MoveOn(view);
}

bool DefaultPipeline::Place(ViewId view, ViewFilter& filter) {
  const std::optional<Registration> registration = Register(filter.Predict(view), filter);
  if (registration) Extend(*registration, filter);
  return registration.has_value();
}

void DefaultPipeline::EndFrames() {
  if (options_.refinement.enabled)
    flow_.End(intake_, options_.registration.local_matching, options_.triangulation.max_error);
  flow_.Forget();
}

}  // namespace ekfsfm
