#include "sfm/backend/calibration/lens_probe.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/single_view/pnp_solver.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/optim/bundle.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct LensTrial {
  Camera camera;
  // For each match.
  double cost = std::numeric_limits<double>::infinity();
  // Of the matches, within half a sigma in each view.
  double share_that_fits = 0;
};

// Without the descriptors, and with only the matched keypoints.
Image SeenThrough(const Camera& camera, const Image& image, std::span<const Match> matches,
                  int Match::*end) {
  Image through(camera, image.framing.size);
  for (const Match& match : matches)
    through.features.keypoints.push_back(image.features.keypoints[match.*end]);
  return through;
}

LensTrial TryLens(const Image& first, const Image& second, std::span<const Match> matches,
                  CameraGroup group, std::optional<TwoViewPose> pose, std::uint32_t seed) {
  const Image one = SeenThrough(group.camera, first, matches, &Match::first);
  const Image other = SeenThrough(group.camera, second, matches, &Match::second);
  std::vector<Match> in_order(matches.size());
  for (int i = 0; i < std::ssize(in_order); ++i) in_order[i] = {i, i};
  if (!pose) pose = SolveTwoViews(one, other, in_order, {}, {}, seed);
  if (!pose) return {group.camera};

  // Two views cannot tell a fisheye's k1 from its focal length, and a pinhole's must be free.
  if (group.camera.IsWide()) group.free = LensSetOf(LensParameter::kFocal);
  group.information[LensParameter::kK1] = 0;
  // Every match takes part, so that the costs of different lenses compare.
  Bundle bundle{
      .cameras = {group},
      .views = {{{}, true, {0, group.size}}, {pose->second_from_first, false, {0, group.size}}}};
  for (int i = 0; i < std::ssize(in_order); ++i) {
    bundle.AddPoint(TriangulatePair(pose->second_from_first, one.RayOf(i), other.RayOf(i))
                        .value_or(2 * one.RayOf(i)));
    bundle.Observe(0, one.features.keypoints[i]);
    bundle.Observe(1, other.features.keypoints[i]);
  }
  AdjustBundle(bundle,
               {.max_iterations = 10, .tolerance = 1e-2, .loss_scale = 2, .refine_camera = true});
  const double cost = AdjustBundle(
      bundle, {.max_iterations = 10, .tolerance = 1e-2, .loss_scale = 0.5, .refine_camera = true});
  const Camera& camera = bundle.cameras[0].camera;
  const auto fits = [&](const Bundle::Point& point) {
    const Keypoint& keypoint = other.features.keypoints[point.begin / 2];
    return SquaredReprojectionError(camera, bundle.views[1].cam_from_world * point.position,
                                    keypoint.Pixel()) < Square(keypoint.sigma / 2);
  };
  const auto count = static_cast<double>(matches.size());
  return {camera, cost / count,
          static_cast<double>(std::ranges::count_if(bundle.points, fits)) / count};
}

}  // namespace

std::optional<Camera> ProbeForFisheye(const Image& first, const Image& second,
                                      std::span<const Match> matches, const CameraGroup& group,
                                      const std::optional<TwoViewPose>& pose, std::uint32_t seed) {
  // Across the longer side: an action camera's, a full-frame fisheye's and a circular one's.
  constexpr std::array kFieldsDeg = {120.0, 160.0, 210.0};
  constexpr double kMaxCostRatio = 0.7;
  // A pinhole that fits so many with so little barrel distortion needs no alternative.
  constexpr double kOrdinaryShare = 0.6;
  constexpr double kOrdinaryK1 = -0.15;
  std::array<LensTrial, kFieldsDeg.size() + 1> trials;
  trials[0] = TryLens(first, second, matches, group, pose, seed);
  VLOG(2) << "its own lens fits " << trials[0].share_that_fits << " of the matches, with a k1 of "
          << trials[0].camera.k1;
  if (!group.camera.IsWide() && trials[0].share_that_fits > kOrdinaryShare &&
      trials[0].camera.k1 > kOrdinaryK1)
    return std::nullopt;
  ForEachIndex(
      kFieldsDeg.size(),
      [&](size_t i) {
        CameraGroup guess = group;
        const double focal = group.size.maxCoeff() / Radians(kFieldsDeg[i]);
        ChangeLens({.fx = focal,
                    .fy = focal * group.camera.fy / group.camera.fx,
                    .cx = group.camera.cx,
                    .cy = group.camera.cy,
                    .lens = Lens::kFisheye},
                   guess);
        guess.prior = guess.camera;
        trials[i + 1] = TryLens(first, second, matches, guess, std::nullopt, seed);
      },
      1);
  for (const LensTrial& trial : trials)
    VLOG(2) << (trial.camera.IsWide() ? "a fisheye" : "a pinhole") << " of " << trial.camera.fx
            << " px costs " << trial.cost;
  const LensTrial& best = *std::ranges::min_element(trials, {}, &LensTrial::cost);
  const bool is_better = group.camera.IsWide() || best.cost < kMaxCostRatio * trials[0].cost;
  return is_better ? std::optional(best.camera) : std::nullopt;
}

}  // namespace ekfsfm
