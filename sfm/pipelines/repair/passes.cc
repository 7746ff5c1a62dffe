#include "sfm/pipelines/repair/passes.h"

#include <numeric>

#include "sfm/pipelines/save.h"

namespace ekfsfm {

BestPass Passes::Finish(Pipeline& first, const OnStep& on_step,
                        const std::function<void(const char* task)>& on_repair) && {
  std::vector<ViewId> view_of;
  FinishedMap pass = FinishPass(first, view_of, on_step);
  Keep(first, std::move(pass), std::move(view_of));
  if (!options_.enabled || mapping_.preset != Preset::kDefault) return std::move(best_);
  if (IsStartInDoubt(best_, mapping_.refinement, options_.guess.has_value())) {
    if (on_repair) on_repair("trying other starts");
    TryOtherStarts();
  }
  if (options_.source == RepairOptions::Source::kPhotographs &&
      NeedsSecondPass(best_, options_.order)) {
    if (on_repair) on_repair("mapping the images again");
    MapAgain();
  }
  return std::move(best_);
}

FinishedMap Passes::FinishPass(Pipeline& pipeline, std::vector<ViewId>& view_of,
                               const OnStep& on_step) {
  if (view_of.empty()) {
    view_of.resize(pipeline.State().map.ViewCount());
    std::iota(view_of.begin(), view_of.end(), 0);
  }
  FinishedMap pass = pipeline.Finish(on_step, [&](std::span<const std::optional<Rigid3>> by_view) {
    std::vector<std::optional<Rigid3>> path(view_of.size());
    for (size_t frame = 0; frame < path.size(); ++frame) path[frame] = by_view[view_of[frame]];
    const std::vector<std::optional<Fix>> by_frame = frames_.FixesBy(path);
    std::vector<std::optional<Fix>> fixes(view_of.size());
    for (size_t frame = 0; frame < by_frame.size(); ++frame)
      fixes[view_of[frame]] = by_frame[frame];
    return fixes;
  });
  ++best_.passes;
  best_.statistics.seconds += pipeline.State().statistics.seconds;
  return pass;
}

void Passes::Keep(const Pipeline& pipeline, FinishedMap pass, std::vector<ViewId> view_of) {
  const MappingStatistics::Seconds seconds = best_.statistics.seconds;
  best_ = {{}, pipeline.State().statistics, best_.passes, false, {}, std::move(view_of)};
  best_.statistics.seconds = seconds;
  if (options_.keeps_map) best_.map = SaveMap(pipeline.State(), &pass);
  static_cast<Conclusion&>(best_) = std::move(static_cast<Conclusion&>(pass));
  frames_.KeepLastFixes();
}

MappingOptions CarryingOn(MappingOptions options, const Reconstruction& earlier) {
  if (earlier.cameras.empty()) return options;
  const CameraSigma& sigma = earlier.cameras[0].sigma;
  const Camera& camera = earlier.cameras[0].camera;
  LensSet& freed = options.refinement.calibration.freed_before;
  freed[LensParameter::kCentreX] = freed[LensParameter::kCentreY] = sigma.cx > 0;
  // Only an aspect of its own makes fy less certain than fx.
  freed[LensParameter::kAspect] = sigma.fy * camera.fx > (1 + 1e-9) * sigma.fx * camera.fy;
  freed[LensParameter::kK2] = sigma.k2 > 0;
  freed[LensParameter::kK3] = sigma.k3 > 0;
  freed[LensParameter::kK4] = sigma.k4 > 0;
  return options;
}

}  // namespace ekfsfm
