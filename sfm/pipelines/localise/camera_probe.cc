#include "sfm/pipelines/localise/camera_probe.h"

#include <glog/logging.h>

#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/optim/bundle.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

std::optional<Camera> ProbeCamera(const Map& map, const Image& image,
                                  std::span<const PointMatch> matches,
                                  std::span<const Camera> others,
                                  const LocalisationOptions::UnknownCamera& options,
                                  std::uint32_t seed) {
  // From a third to six times, which is a field of 10 degrees from the usual guess.
  constexpr double kShortest = 1.0 / 3;
  constexpr double kStep = 1.2;
  constexpr int kSteps = 17;
  // In sigmas. No guess has the right distortion.
  constexpr double kLooseError = 6;
  if (matches.size() < options.min_inliers) return std::nullopt;
  const std::vector<Correspondence> seen = map.ToCorrespondences(
      image.features, matches.first(std::min(matches.size(), options.points_per_view)));
  std::vector<Camera> guesses(others.begin(), others.end());
  for (int step = 0; step < kSteps; ++step)
    guesses.push_back(Zoomed(image.camera, kShortest * std::pow(kStep, step)));
  const auto agree = [&](const Camera& camera, double max_error) {
    return RansacPnp(seen, camera, {.max_error = max_error, .max_iterations = 100, .seed = seed})
        .value_or(PnpConsensus{});
  };
  std::vector<PnpConsensus> fits(guesses.size());
  ForEachIndex(
      guesses.size(), [&](size_t i) { fits[i] = agree(guesses[i], kLooseError); }, 1);
  const auto best = std::ranges::max_element(
      fits, {}, [](const PnpConsensus& fit) { return fit.inliers.size(); });
  const size_t needed =
      std::max(options.min_inliers, ShareOf(seen.size(), options.min_inlier_share));
  if (2 * best->inliers.size() < needed) return std::nullopt;

  Bundle bundle;
  bundle.AddView(image, best->cam_from_world);
  bundle.cameras[0] = UsualGroup(guesses[best - fits.begin()], true, {.size = image.framing.size});
  for (const Correspondence& one : seen) bundle.AddKnownPoint(0, one);
  for (const double loss_scale : {kLooseError, 1.0})
    AdjustBundle(bundle, {.loss_scale = loss_scale, .refine_camera = true, .held = Held::kPoints});
  const Camera& camera = bundle.cameras[0].camera;
  const size_t inliers = agree(camera, RansacOptions().max_error).inliers.size();
  VLOG(2) << inliers << " of " << seen.size() << " matches fit a focal length of " << camera.fx;
  return inliers >= needed && camera.IsValid() ? std::optional(camera) : std::nullopt;
}

}  // namespace ekfsfm
