#include "io/export/shot.h"

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/pipelines/world/scene_map.h"

namespace ekfsfm {
namespace {

// A video states it. Other frames may have times, and else get the cinema's.
double FrameRateOf(const Outcome& outcome) {
  constexpr double kUsualRate = 24;
  const FrameNotes& first = outcome.frames.front();
  const FrameNotes& last =
      *std::find_if(outcome.frames.rbegin(), outcome.frames.rend(),
                    [](const FrameNotes& frame) { return frame.rig_camera == 0; });
  if (outcome.source.frames_per_second > 0) return outcome.source.frames_per_second;
  if (!outcome.source.has_times || !(last.time > first.time) || last.index <= first.index)
    return kUsualRate;
  constexpr double kRounding = 1000;
  return std::max(1.0,
                  std::round(kRounding * (last.index - first.index) / (last.time - first.time))) /
         kRounding;
}

// How far from its middle a plate must reach to hold the frame's border, in pixels.
Eigen::Vector2d ReachOfPlate(const Shot::Key& key) {
  // Further from its axis, a pinhole stretches the image too much to be of use.
  constexpr double kMaxHalfAngleDeg = 55;
  constexpr double kMaxOverscan = 1.5;
  constexpr int kSteps = 16;
  const Eigen::Vector2d size = key.source.framing.size.cast<double>();
  const Eigen::Vector2d limit =
      key.source.camera.IsWide() ? Eigen::Vector2d(key.focal * std::tan(Radians(kMaxHalfAngleDeg)) *
                                                   size / size.maxCoeff())
                                 : Eigen::Vector2d(kMaxOverscan * size / 2);
  Eigen::Vector2d reach = Eigen::Vector2d::Zero();
  for (int step = 0; step <= kSteps; ++step) {
    const double along = 1.0 * step / kSteps;
    for (const Eigen::Vector2d& share :
         {Eigen::Vector2d(along, 0), {along, 1}, {0, along}, {1, along}}) {
      const Eigen::Vector3d ray = key.source.RayAt(share.cwiseProduct(size).array() - 0.5);
      reach = ray.z() > 0 ? reach.cwiseMax(key.focal * ray.hnormalized().cwiseAbs()).eval() : limit;
    }
  }
  return reach.cwiseMin(limit);
}

float LinearLevel(std::uint8_t srgb) {
  const double level = srgb / 255.0;
  return static_cast<float>(level < 0.04045 ? level / 12.92
                                            : std::pow((level + 0.055) / 1.055, 2.4));
}

}  // namespace

Eigen::Quaterniond YUpFromWorld(const World& world) {
  // Without an up, the world is the first camera's, whose y is down.
  const bool has_z_up = world.upright || world.georeferenced;
  return ExpRotation({Radians(has_z_up ? -90 : 180), 0, 0});
}

Shot Shot::Of(const Outcome& outcome, const ShotOptions& options) {
  const Reconstruction& scene = outcome.reconstruction;
  const Model& model = scene.models[options.model];
  const Rigid3 shot_from_world{YUpFromWorld(model.world)};
  const Rigid3 ours_from_theirs{Eigen::Quaterniond(0, 1, 0, 0)};
  const StoredMap stored = MapOfScene(scene);

  Shot shot{.frames_per_second = FrameRateOf(outcome)};
  Eigen::Vector2d reach = Eigen::Vector2d::Ones();
  std::vector<double> depths;
  for (const FrameNotes& notes : outcome.frames) {
    if (notes.mapped < 0 || notes.rig_camera != 0 ||
        scene.frames[notes.mapped].model != options.model)
      continue;
    const Image& image = stored.map.ImageOf(notes.mapped);
    Key key{notes.mapped, options.start_frame + notes.index,
            shot_from_world * image.CamFromWorld().Inverse() * ours_from_theirs,
            image.camera.MeanFocalLength(), Image(image.camera, image.framing.size)};
    key.source.shutter_motion = image.shutter_motion;
    key.source.depth = image.depth;
    // So that a program turns the short way between two keys.
    if (!shot.keys.empty() &&
        key.world_from_cam.rotation.dot(shot.keys.back().world_from_cam.rotation) < 0)
      key.world_from_cam.rotation.coeffs() *= -1;
    reach = reach.cwiseMax(ReachOfPlate(key));
    depths.push_back(image.depth);
    shot.keys.push_back(std::move(key));
  }
  shot.size = (2 * reach.array() - 0.5).ceil().cast<int>();
  shot.depth = Median(depths);
  shot.near = shot.depth / 100;
  shot.far = shot.depth * 1000;
  for (const ScenePoint& point : model.points)
    shot.points.push_back({(shot_from_world * point.position).cast<float>(),
                           {LinearLevel(point.colour[0]), LinearLevel(point.colour[1]),
                            LinearLevel(point.colour[2])}});
  return shot;
}

}  // namespace ekfsfm
