#include "sfm/pipelines/result/focal_check.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {
namespace {

// Only turns tell a focal length from a scene that is stretched in depth.
std::vector<int> StretchThatTurnsMost(const Reconstruction& result, size_t length) {
  std::vector<int> keyframes;
  std::vector<double> turned_so_far;
  for (int i = 0; i < std::ssize(result.frames); ++i) {
    const ReconstructedFrame& frame = result.frames[i];
    if (frame.model != 0 || !frame.keyframe || result.cameras[frame.camera].group != 0) continue;
    turned_so_far.push_back(keyframes.empty()
                                ? 0
                                : turned_so_far.back() +
                                      frame.cam_from_world.rotation.angularDistance(
                                          result.frames[keyframes.back()].cam_from_world.rotation));
    keyframes.push_back(i);
  }
  if (keyframes.size() <= length) return keyframes;
  const auto turn_from = [&](size_t first) {
    return turned_so_far[first + length - 1] - turned_so_far[first];
  };
  size_t best = 0;
  for (size_t first = 1; first + length <= keyframes.size(); ++first) {
    if (turn_from(first) > turn_from(best)) best = first;
  }
  return {keyframes.begin() + best, keyframes.begin() + best + length};
}

// With the scale of its errors, in pixels.
std::pair<Bundle, double> SampleOf(const Reconstruction& result, const FocalCheckOptions& options) {
  constexpr int kMinObservations = 3;
  const Eigen::Vector2i size(result.width, result.height);
  Bundle bundle{.cameras = {{.camera = result.camera,
                             .size = size,
                             .free = LensSetOf(LensParameter::kFocal, LensParameter::kK1)}}};
  std::vector<int> view_of(result.frames.size(), -1);
  for (const int frame : StretchThatTurnsMost(result, options.keyframes)) {
    view_of[frame] = static_cast<int>(bundle.views.size());
    const Camera& own = result.cameras[result.frames[frame].camera].camera;
    const Eigen::Vector2d shift(own.cx - result.camera.cx, own.cy - result.camera.cy);
    bundle.views.push_back(
        {result.frames[frame].cam_from_world, bundle.views.empty(), {0, size, 1, shift}});
  }
  const auto is_sampled = [&](const ScenePoint::Sighting& seen) {
    return view_of[seen.frame] >= 0;
  };
  std::vector<const ScenePoint*> points;
  for (const ScenePoint& point : result.models[0].points) {
    if (std::ranges::count_if(point.track, is_sampled) >= kMinObservations)
      points.push_back(&point);
  }
  std::vector<double> errors;
  for (size_t i = 0; i < points.size(); i += points.size() / options.points + 1) {
    bundle.AddPoint(points[i]->position);
    errors.push_back(points[i]->error);
    for (const ScenePoint::Sighting& seen : points[i]->track) {
      if (is_sampled(seen)) bundle.Observe(view_of[seen.frame], {.pixel = seen.pixel, .sigma = 1});
    }
  }
  return {std::move(bundle), errors.empty() ? 0 : Median(errors)};
}

}  // namespace

std::optional<double> FindBetterFocalLength(const Reconstruction& result,
                                            const FocalCheckOptions& options) {
  if (result.camera.lens == Lens::kEquirectangular) return std::nullopt;
  auto [bundle, error] = SampleOf(result, options);
  if (4 * bundle.points.size() < options.points || !(error > 0)) return std::nullopt;
  BundleOptions fit{.max_iterations = 10, .tolerance = 3e-3, .loss_scale = 3 * error};
  const double cost_as_given = AdjustBundle(bundle, fit);
  fit.refine_camera = true;
  const double gain = 1 - AdjustBundle(bundle, fit) / cost_as_given;
  const double change = bundle.cameras[0].camera.fx / result.camera.fx - 1;
  VLOG(1) << "a free focal length changes by " << change << " and gains " << gain;
  if (!(gain > options.min_gain && std::abs(change) > options.min_change)) return std::nullopt;
  return bundle.cameras[0].camera.MeanFocalLength();
}

}  // namespace ekfsfm
