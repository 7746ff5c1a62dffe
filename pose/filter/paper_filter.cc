#include "pose/filter/paper_filter.h"

#include "pose/rotation.h"
#include "pose/single_view/epnp.h"
#include "pose/single_view/through_pinhole.h"

namespace ekfsfm {

Matrix12d PaperFilter::NoiseOver(FilterStep& step) const {
  step.process_noise = {Square(options_.acceleration_sigma), Square(options_.acceleration_sigma)};
  return AccelerationImpulse(step.process_noise, step.dt);
}

FilterStep PaperFilter::Correct(const FilterStep& prediction,
                                std::span<const Correspondence> matches,
                                const std::optional<Rigid3>& /*hint*/) {
  corrector_.Load(matches, {});
  if (prediction.has_velocity) {
    const PoseFit fit = corrector_.FitOnce(camera_, prediction.Prior());
    return fit.inliers < kMinMatches ? prediction : prediction.CorrectedBy(fit);
  }
  std::vector<Correspondence> usable;
  std::copy_if(matches.begin(), matches.end(), std::back_inserter(usable), IsUsable);
  const std::optional<Rigid3> pose = SolveThroughPinhole(SolveEpnp, usable, camera_);
  if (!pose) return prediction;
  FilterStep step = WithKnownPose(prediction.time, *pose);
  step.CopyStatistics(corrector_.FitOnce(camera_, {.cam_from_world = *pose}));
  return step;
}

}  // namespace ekfsfm
