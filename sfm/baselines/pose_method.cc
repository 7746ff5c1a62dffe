#include "sfm/baselines/pose_method.h"

#include "pose/single_view/ransac_pnp.h"
#include "pose/single_view/through_pinhole.h"

namespace ekfsfm {

FilterStep WithBaselinePose(FilterStep step, PnpSolver baseline,
                            std::span<const Correspondence> matches, const Camera& camera,
                            std::uint32_t seed) {
  if (baseline == nullptr || !step.IsMeasured()) return step;
  const std::optional<PnpConsensus> consensus =
      RansacPnp(matches, camera, {.max_error = 2, .seed = seed});
  const std::optional<Rigid3> pose =
      consensus ? SolveThroughPinhole(baseline, consensus->inliers, camera) : std::nullopt;
  if (pose) {
    step.state.cam_from_world = *pose;
  } else {
    step.status = PoseStatus::kCoasted;
  }
  return step;
}

}  // namespace ekfsfm
