#include "sfm/scene/pinhole_views.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "pose/lens/lens_parameters.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Further from its axis, a pinhole stretches the image too much to be of use.
constexpr double kMaxHalfAngleDeg = 55;

// Looking along `axis`, and `half_size` pixels to each side.
PinholeView ViewAlong(const Eigen::Vector3d& axis, std::string name, double focal,
                      const Eigen::Vector2d& half_size) {
  const Eigen::Vector2i size = (2 * half_size).cast<int>().cwiseMax(2);
  const Eigen::Quaterniond turn = axis.z() > -1 ? RotationBetween(axis, Eigen::Vector3d::UnitZ())
                                                : Eigen::Quaterniond(0, 0, 1, 0);
  return {std::move(name),
          turn,
          {{focal, focal, (size.x() - 1) / 2.0, (size.y() - 1) / 2.0}, size.x(), size.y(), {}}};
}

bool IsFilledBy(const SceneCamera& camera, const PinholeView& view) {
  constexpr int kSteps = 8;
  const Eigen::Vector2d last(view.camera.width - 1, view.camera.height - 1);
  for (int y = 0; y <= kSteps; ++y) {
    for (int x = 0; x <= kSteps; ++x) {
      const Eigen::Vector2d pixel = last.cwiseProduct(Eigen::Vector2d(x, y)) / kSteps;
      if (!IsInsideImage(camera,
                         view.view_from_cam.conjugate() * view.camera.camera.Unproject(pixel)))
        return false;
    }
  }
  return true;
}

// The largest of this shape that the image fills.
PinholeView Fitted(const SceneCamera& camera, const Eigen::Vector3d& axis, const std::string& name,
                   Eigen::Vector2d half_size) {
  constexpr double kShrink = 0.995;
  const double focal = camera.camera.MeanFocalLength();
  while (half_size.minCoeff() > 1 && !IsFilledBy(camera, ViewAlong(axis, name, focal, half_size)))
    half_size *= kShrink;
  return ViewAlong(axis, name, focal, half_size);
}

std::vector<PinholeView> CubeFaces(double focal) {
  const Eigen::Vector2d half = Eigen::Vector2d::Constant(std::ceil(focal));
  return {ViewAlong({0, 0, 1}, "front", focal, half), ViewAlong({1, 0, 0}, "right", focal, half),
          ViewAlong({0, 0, -1}, "back", focal, half), ViewAlong({-1, 0, 0}, "left", focal, half),
          ViewAlong({0, -1, 0}, "up", focal, half),   ViewAlong({0, 1, 0}, "down", focal, half)};
}

}  // namespace

// A fisheye's image circle is not known, but seldom ends before 90 degrees.
bool IsInsideImage(const SceneCamera& camera, const Eigen::Vector3d& ray) {
  const Camera& lens = camera.camera;
  if (!(lens.Depth(ray) > 0)) return false;
  const Eigen::Vector2d pixel = lens.Project(ray);
  constexpr double kMaxFisheyeAngleDeg = 90;
  return pixel.minCoeff() >= -0.5 && pixel.x() <= camera.width - 0.5 &&
         pixel.y() <= camera.height - 0.5 && IsInField(lens, ray, pixel) &&
         ray.normalized().z() >= std::cos(Radians(kMaxFisheyeAngleDeg));
}

std::vector<PinholeView> PinholeViewsOf(const SceneCamera& camera) {
  const Camera& lens = camera.camera;
  const double focal = lens.MeanFocalLength();
  if (lens.lens == Lens::kEquirectangular) return CubeFaces(lens.fx);
  if (!lens.IsWide() && !lens.HasDistortion())
    return {{"", Eigen::Quaterniond::Identity(), {lens, camera.width, camera.height, {}}}};
  const Eigen::Vector2d half(camera.width / 2.0, camera.height / 2.0);
  if (!lens.IsWide()) return {Fitted(camera, Eigen::Vector3d::UnitZ(), "", 1.25 * half)};

  const double widest = focal * std::tan(Radians(kMaxHalfAngleDeg));
  const Eigen::Vector2d angles(AngleAtRadius(lens, half.x()), AngleAtRadius(lens, half.y()));
  const Eigen::Vector2d front = focal * angles.array().min(Radians(kMaxHalfAngleDeg)).tan();
  std::vector<PinholeView> views = {Fitted(camera, Eigen::Vector3d::UnitZ(), "front", front)};
  // A side gets a view if the image goes on this far past the front one.
  constexpr double kMinExtraDeg = 10;
  for (const auto& [name, axis, way] :
       {std::tuple("right", 0, 1), {"left", 0, -1}, {"up", 1, -1}, {"down", 1, 1}}) {
    if (Degrees(angles[axis]) < kMaxHalfAngleDeg + kMinExtraDeg) continue;
    const double turn = std::min(angles[axis], Radians(90)) * 2 / 3;
    Eigen::Vector3d along(0, 0, std::cos(turn));
    along[axis] = way * std::sin(turn);
    Eigen::Vector2d size = Eigen::Vector2d::Constant(widest);
    size[axis] *= 0.6;
    views.push_back(Fitted(camera, along, name, size));
  }
  if (views.size() == 1) views[0].name.clear();
  return views;
}

std::vector<std::vector<PinholeView>> PinholeViewsOf(std::span<const SceneCamera> cameras) {
  std::vector<std::vector<PinholeView>> views(cameras.size());
  std::ranges::transform(cameras, views.begin(),
                         [](const SceneCamera& one) { return PinholeViewsOf(one); });
  std::map<std::tuple<int, int, int, double, std::string>, std::vector<SceneCamera*>> alike;
  for (size_t i = 0; i < cameras.size(); ++i) {
    const SceneCamera& own = cameras[i];
    for (PinholeView& view : views[i])
      alike[{own.group, own.width, own.height, own.camera.fx, view.name}].push_back(&view.camera);
  }
  for (const auto& [kind, all] : alike) {
    Eigen::Vector2i size(all[0]->width, all[0]->height);
    for (const SceneCamera* one : all)
      size = size.cwiseMin(Eigen::Vector2i(one->width, one->height));
    for (SceneCamera* one : all) {
      one->camera.cx -= (std::exchange(one->width, size.x()) - size.x()) / 2.0;
      one->camera.cy -= (std::exchange(one->height, size.y()) - size.y()) / 2.0;
    }
  }
  return views;
}

}  // namespace ekfsfm
