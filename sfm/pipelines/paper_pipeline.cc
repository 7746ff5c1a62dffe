#include "sfm/pipelines/paper_pipeline.h"

namespace ekfsfm {

PaperPipeline::PaperPipeline(std::unique_ptr<Backend> backend, const Camera& camera,
                             const MappingOptions& options)
    : Pipeline(std::move(backend),
               [camera, filter = options.registration.paper.filter] {
                 return std::make_unique<PaperFilter>(camera, filter);
               }),
      matcher_(map_, options.registration.paper, options.seed, statistics_) {}

PoseEstimate PaperPipeline::MapFrame(MappingFrame frame) {
  const ViewId view = intake_.Admit(frame);
  intake_.Describe(view, frame);
  for (Keypoint& keypoint : map_.KeypointsOf(view))
    keypoint.sigma = options_.registration.paper.sigma;

  if (Place(view, filter_)) {
    CatchUp(view);
  } else {
    TryToStart(view);
  }
  return map_.TrackingOf(view).filtered;
}

bool PaperPipeline::Place(ViewId view, ViewFilter& filter) {
  const ViewPrior prior = filter.Predict(view);
  const PairMatches matches = matcher_.Match(view, prior.keyframe);
  const std::optional<Registration> registration = filter.Update(prior, matches.to_points);
  if (!registration) return false;
  filter.Commit(*registration);
  map_.MakeKeyframe(view, registration->inliers);
  triangulator_.Once(view, prior.keyframe, matches.to_keyframe);
  Consolidate(*registration, filter);
  return true;
}

}  // namespace ekfsfm
