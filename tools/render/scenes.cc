#include "tools/render/scenes.h"

#include <memory>
#include <opencv2/imgproc.hpp>

#include "pose/rotation.h"
#include "sfm/objects/mesh.h"

namespace ekfsfm {
namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;
constexpr std::uint32_t kTexturesPerSeed = 100'000;

Eigen::Vector3d OnCircle(double radius, double angle, double height) {
  return {radius * std::cos(angle), radius * std::sin(angle), height};
}

Rigid3 Placed(const Eigen::Vector3d& origin, double heading) {
  return {ExpRotation({0, 0, heading}), origin};
}

Scene StillScene(std::vector<Panel> panels, std::vector<Rigid3> poses, double focal,
                 std::uint32_t seed) {
  Scene scene{{.fx = focal, .fy = focal, .cx = 319.5, .cy = 239.5}, {640, 480}, poses, {}};
  scene.render = [panels = std::move(panels), poses = std::move(poses), camera = scene.camera,
                  size = scene.size, seed](int frame) -> cv::Mat {
    cv::Mat3b image(size, cv::Vec3b(60, 48, 40));
    DrawPanels(panels, camera, poses[frame], image);
    AddCameraEffects(image, 1.5, seed * kTexturesPerSeed + frame);
    return image;
  };
  return scene;
}

Rigid3 BoxPoseAt(double frame, const Eigen::Vector3d& box_size) {
  const double t = frame / 30;
  const Eigen::Quaterniond rotation =
      ExpRotation({0, 0, 0.2 * std::sin(0.9 * t)}) *
      ExpRotation({2.25 + 0.3 * std::sin(0.7 * t), 0, 0}) *
      ExpRotation({0, 0, 0.5 + 1.1 * std::sin(0.33 * t) + 0.05 * std::sin(3.1 * t)});
  const Eigen::Vector3d middle(9 * std::sin(0.8 * t) + 1.5 * std::sin(4.3 * t),
                               4 * std::sin(1.3 * t), 68 + 10 * std::sin(0.45 * t));
  return {rotation, middle - rotation * box_size / 2};
}

}  // namespace

Rigid3 LookAt(const Eigen::Vector3d& eye, const Eigen::Vector3d& target) {
  Eigen::Matrix3d axes;
  axes.col(2) = (target - eye).normalized();
  axes.col(0) = axes.col(2).cross(Eigen::Vector3d::UnitZ()).normalized();
  axes.col(1) = axes.col(2).cross(axes.col(0));
  return Rigid3::FromCentre(Eigen::Quaterniond(axes.transpose()), eye);
}

Scene BlocksSeenFrom(std::vector<Rigid3> cam_from_world, std::uint32_t seed) {
  constexpr double kTexels = 110;
  std::uint32_t texture = seed * kTexturesPerSeed;
  std::vector<Panel> panels;
  AddBox(Placed({-0.7, -0.7, 0}, 0), {1.4, 1.4, 1.0}, kTexels, ++texture, panels);
  AddBox(Placed({0, -0.6, 1.0}, kFullTurn / 8), {0.85, 0.85, 0.9}, kTexels, ++texture, panels);
  for (int i = 0; i < 5; ++i) {
    AddBox(Placed(OnCircle(1.7, i * kFullTurn / 5, 0), i), {0.6, 0.6, 0.5 + 0.2 * i}, kTexels,
           ++texture, panels);
  }
  panels.emplace_back(Eigen::Vector3d(-2.8, -2.8, 0), Eigen::Vector3d(5.6, 0, 0),
                      Eigen::Vector3d(0, 5.6, 0), 0.6 * kTexels, 6 * ++texture);
  return StillScene(std::move(panels), std::move(cam_from_world), 620, seed);
}

Scene OrbitScene(int frames, std::uint32_t seed) {
  std::vector<Rigid3> poses;
  for (int i = 0; i < frames; ++i) {
    const double angle = Radians(7.5) * i;
    poses.push_back(
        LookAt(OnCircle(5.6 + 0.3 * std::sin(3 * angle), angle, 3 + 0.4 * std::sin(2 * angle)),
               {0, 0, 0.5}));
  }
  return BlocksSeenFrom(std::move(poses), seed);
}

Scene LoopScene(int frames, std::uint32_t seed) {
  constexpr double kStep = 0.08;
  constexpr double kHalfWidth = 2.5;
  constexpr double kTexels = 70;
  // The last frames overlap the first. A short run is part of the smallest ring that fits.
  const double radius = std::max(4.0, kStep * frames / (1.03 * kFullTurn));
  const int bays = static_cast<int>(radius * kFullTurn / 3);
  std::uint32_t texture = seed * kTexturesPerSeed;
  cv::RNG random(seed + 1);
  std::vector<Panel> panels;
  for (int bay = 0; bay < bays; ++bay) {
    const double from = bay * kFullTurn / bays;
    const double to = (bay + 1) * kFullTurn / bays;
    const double outer = radius + kHalfWidth;
    for (const double wall : {radius - kHalfWidth, outer}) {
      panels.emplace_back(OnCircle(wall, from, 0), OnCircle(wall, to, 0) - OnCircle(wall, from, 0),
                          Eigen::Vector3d(0, 0, 3.5), kTexels, 6 * ++texture);
    }
    // Neighbouring floor slabs overlap, so they lie at different heights.
    panels.emplace_back(
        OnCircle(outer, from, -0.02 * (bay % 3)), OnCircle(outer, to, 0) - OnCircle(outer, from, 0),
        OnCircle(-2 * kHalfWidth, (from + to) / 2, 0), 0.6 * kTexels, 6 * ++texture);
    const Eigen::Vector3d size{0.6, random.uniform(0.5, 1.0), random.uniform(0.6, 2.0)};
    AddBox(Placed(OnCircle(outer - 1.1, from, 0), from), size, kTexels, ++texture, panels);
  }
  std::vector<Rigid3> poses;
  for (int i = 0; i < frames; ++i) {
    const double along = kStep * i;
    const double angle = along / radius;
    const Eigen::Vector3d eye = OnCircle(radius - 0.5 + 0.3 * std::sin(0.5 * along), angle,
                                         1.6 + 0.1 * std::sin(0.9 * along));
    poses.push_back(
        LookAt(eye, eye + OnCircle(1, angle + 0.7 + 0.15 * std::sin(0.4 * along), -0.1)));
  }
  return StillScene(std::move(panels), std::move(poses), 500, seed);
}

BoxScene::BoxScene(int frames, std::uint32_t seed)
    : Scene{{.fx = 1000, .fy = 1000, .cx = 639.5, .cy = 359.5}, {1280, 720}, {}, {}},
      first_hidden(frames * 3 / 5),
      last_hidden(first_hidden + 19) {
  for (int i = 0; i < frames; ++i) cam_from_world.push_back(BoxPoseAt(i, box_size));
  const Mesh mesh = Mesh::Box(box_size);
  for (int i = 0; i < 8; ++i) {
    const Eigen::Vector3d corner =
        mesh.Bounds().corner(static_cast<Eigen::AlignedBox3d::CornerType>(i));
    if (mesh.IsVisibleFrom(cam_from_world[0].Centre(), corner))
      corners.push_back({corner, camera.Project(cam_from_world[0] * corner)});
  }

  std::vector<Panel> box;
  AddBox({}, box_size, 11, seed * kTexturesPerSeed, box);
  const auto facing_panel = [&](double width, double depth, double texels, std::uint32_t texture) {
    return std::vector{Panel({-width / 2, -width / 2, depth}, {width, 0, 0}, {0, width, 0}, texels,
                             seed * kTexturesPerSeed + texture)};
  };
  cv::Mat3b background(size);
  DrawPanels(facing_panel(220, 150, 3, 100), camera, {}, background);
  render = [box, background, board = facing_panel(36, 30, 10, 101), camera = camera,
            box_size = box_size, first = first_hidden, last = last_hidden,
            seed](int frame) -> cv::Mat {
    // The shutter is open for half of each frame.
    std::array<cv::Mat3b, 3> exposures;
    for (int i = 0; i < 3; ++i)
      DrawPanels(box, camera, BoxPoseAt(frame + (i - 1) / 6.0, box_size),
                 exposures[i] = background.clone());
    cv::Mat3b image;
    cv::addWeighted(exposures[0], 0.5, exposures[2], 0.5, 0, image);
    cv::addWeighted(image, 2.0 / 3, exposures[1], 1.0 / 3, 0, image);
    constexpr double kBoardSpeed = 5;
    DrawPanels(board, camera,
               {.translation = {kBoardSpeed * (frame - std::clamp(frame, first, last)), 0, 0}},
               image);
    AddCameraEffects(image, 3, seed * kTexturesPerSeed + frame);
    return image;
  };
}

}  // namespace ekfsfm
