#include "sfm/dense/pictures.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <span>
#include <vector>

#include "pose/statistics.h"
#include "sfm/features/picture.h"
#include "sfm/features/resolution.h"

namespace ekfsfm {
namespace {

double ScaleForSharpness(const cv::Mat& image, const SceneCamera& view) {
  constexpr double kMaxViewPixels = 1.6e6;
  constexpr size_t kMinPixelsToHalve = 800'000;
  constexpr double kMaxSmoothness = 1.8;
  const int halvings = ReducedImage(ToGrey(image), {.max_pixels = image.total(),
                                                    .min_pixels_to_halve = kMinPixelsToHalve,
                                                    .max_smoothness = kMaxSmoothness})
                           .halvings;
  return std::min(std::ldexp(1, -halvings), std::sqrt(kMaxViewPixels / view.width / view.height));
}

cv::Size ScaledSize(int width, int height, double scale) {
  constexpr int kMinSide = 16;
  return {std::max(kMinSide, cvRound(width * scale)), std::max(kMinSide, cvRound(height * scale))};
}

DenseCamera CameraOfSize(const DenseView& view, cv::Size size, const Eigen::Vector3d& origin) {
  const SceneCamera& full = view.pinhole.camera;
  const double across = 1.0 * size.width / full.width;
  const double down = 1.0 * size.height / full.height;
  return {view.view_from_world.rotation.toRotationMatrix().cast<float>(),
          (view.view_from_world.Centre() - origin).cast<float>(),
          static_cast<float>(full.camera.fx * across),
          static_cast<float>(full.camera.fy * down),
          static_cast<float>((full.camera.cx + 0.5) * across - 0.5),
          static_cast<float>((full.camera.cy + 0.5) * down - 0.5),
          size.width,
          size.height};
}

cv::Mat4b WithMask(const DenseFrame& frame, cv::Size size) {
  const int method = size.width < frame.image.cols ? cv::INTER_AREA : cv::INTER_CUBIC;
  cv::Mat resized;
  cv::resize(frame.image, resized, size, 0, 0, method);
  cv::Mat4b pixels;
  cv::cvtColor(resized, pixels, resized.channels() == 1 ? cv::COLOR_GRAY2BGRA : cv::COLOR_BGR2BGRA);
  if (frame.mask.empty()) return pixels;
  cv::resize(frame.mask != 0, resized, size, 0, 0, cv::INTER_AREA);
  cv::insertChannel(resized, pixels, 3);
  return pixels;
}

// A rolling shutter's shift is undone for what lies at `depth`, and its turn for everything.
cv::Mat4b Rectified(const cv::Mat4b& pixels, const SceneCamera& lens, const PinholeView& pinhole,
                    const DenseCamera& camera, const ShutterMotion& motion, double depth) {
  const Eigen::Matrix3d cam_from_view = pinhole.view_from_cam.conjugate().toRotationMatrix();
  const Eigen::Vector2i size(lens.width, lens.height);
  const Eigen::Array2d scale(1.0 * pixels.cols / lens.width, 1.0 * pixels.rows / lens.height);
  const bool rolls = !motion.IsZero();
  const bool wraps = lens.camera.lens == Lens::kEquirectangular;
  cv::Mat2f from(camera.height, camera.width);
  for (int y = 0; y < from.rows; ++y) {
    for (int x = 0; x < from.cols; ++x) {
      const Eigen::Vector3d in_cam = cam_from_view * (depth * camera.RayAt(x, y).cast<double>());
      Eigen::Vector2d pixel = lens.camera.Project(in_cam);
      for (int i = 0; rolls && i < 2; ++i)
        pixel = lens.camera.Project(motion.AtLineOf(pixel, size, in_cam));
      Eigen::Array2f at = ((pixel.array() + 0.5) * scale - 0.5).cast<float>();
      if (wraps) at.y() = std::clamp<float>(at.y(), 0, pixels.rows - 1);
      from(y, x) = {at.x(), at.y()};
    }
  }
  cv::Mat4b rectified;
  cv::remap(pixels, rectified, from, cv::noArray(), cv::INTER_LINEAR,
            wraps ? cv::BORDER_WRAP : cv::BORDER_CONSTANT);
  return rectified;
}

}  // namespace

void StoreView(const Reconstruction& scene, const DenseView& view, const ShutterMotion& motion,
               const DenseFrame& frame, double detail, const Eigen::Vector3d& origin, int index,
               const Workspace& workspace) {
  std::vector<Eigen::Vector3f> seeds;
  std::vector<double> depths;
  for (const int point : view.points) {
    seeds.emplace_back(
        (view.view_from_world * scene.models[0].points[point].position).cast<float>());
    depths.push_back(seeds.back().z());
  }
  const SceneCamera& lens = scene.cameras[scene.frames[view.frame].camera];
  const SceneCamera& full = view.pinhole.camera;
  const double scale = frame.image.empty() ? 0 : detail * ScaleForSharpness(frame.image, full);
  const cv::Size size = ScaledSize(full.width, full.height, scale);
  const DenseCamera camera = CameraOfSize(view, size, origin);
  cv::Mat4b pixels = frame.image.empty()
                         ? cv::Mat4b(size, cv::Vec4b())
                         : WithMask(frame, ScaledSize(lens.width, lens.height, scale));
  if (!frame.image.empty() && (full.camera != lens.camera || !motion.IsZero()))
    pixels = Rectified(pixels, lens, view.pinhole, camera, motion, Median(depths));
  using Part = Workspace::Part;
  workspace.Put(Part::kCamera, index, std::vector{camera});
  workspace.Write(Part::kPicture, index, std::as_bytes(std::span(pixels[0], pixels.total())));
  workspace.Put(Part::kSeeds, index, seeds);
  workspace.Put(Part::kNeighbours, index, view.neighbours);
}

}  // namespace ekfsfm
