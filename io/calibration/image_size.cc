#include "io/calibration/image_size.h"

#include <fmt/format.h>

namespace ekfsfm {
namespace {

// Of the principal point, as a share of the sides.
double OffMiddle(const Camera& camera, int width, int height) {
  return std::max(std::abs(camera.cx / width - 0.5), std::abs(camera.cy / height - 0.5));
}

}  // namespace

std::optional<Camera> ScaledTo(const Calibration::OwnCamera& given, int width, int height) {
  if (given.width == 0 || (given.width == width && given.height == height)) return given.camera;
  const double x_scale = 1.0 * width / given.width;
  const double y_scale = 1.0 * height / given.height;
  // A few pixels more or less are a crop.
  constexpr double kMaxCrop = 0.02;
  if (std::abs(x_scale - 1) < kMaxCrop && std::abs(y_scale - 1) < kMaxCrop) return given.camera;
  // The smaller image's sides have been rounded, perhaps to even numbers.
  if (std::abs(x_scale / y_scale - 1) > 2.0 / std::min({width, height, given.width, given.height}))
    return std::nullopt;
  Camera camera = given.camera;
  camera.fx *= x_scale;
  camera.fy *= y_scale;
  camera.cx = (camera.cx + 0.5) * x_scale - 0.5;
  camera.cy = (camera.cy + 0.5) * y_scale - 0.5;
  return camera;
}

void FitToImageSize(Calibration& calibration, int width, int height, const Path& path) {
  constexpr double kUsualOffMiddle = 0.15;
  constexpr double kNearTheCorner = 0.03;
  Camera& camera = calibration.camera;
  if (calibration.width > 0 && (calibration.width != width || calibration.height != height)) {
    const std::string sizes =
        fmt::format("the intrinsics are for {}x{} images, but these are {}x{}", calibration.width,
                    calibration.height, width, height);
    // Whoever rescaled the numbers may have left the size as it was.
    const double off_stated = OffMiddle(camera, calibration.width, calibration.height);
    const bool is_stale =
        off_stated > kUsualOffMiddle && OffMiddle(camera, width, height) < off_stated / 3;
    const std::optional<Camera> scaled =
        is_stale ? camera
                 : ScaledTo({camera, calibration.width, calibration.height}, width, height);
    if (!scaled)
      throw FileError(path, sizes +
                                ", which is another shape; if they were cropped or turned, give "
                                "their own intrinsics, or none to have them estimated");
    calibration.warnings.push_back(
        sizes + (*scaled == camera ? "; they were used as given" : "; they were scaled"));
    camera = *scaled;
    return;
  }
  if (OffMiddle(camera, width, height) < kUsualOffMiddle) return;
  const std::string place = fmt::format(
      "the intrinsics put the principal point at ({:.0f}, {:.0f})", camera.cx, camera.cy);
  if (std::abs(camera.cx) < kNearTheCorner * width && std::abs(camera.cy) < kNearTheCorner * height)
    throw FileError(
        path, place + "; it must be in pixels from the image's corner, and not from its centre");
  calibration.warnings.push_back(
      fmt::format("{}, far from the middle of these {}x{} images; were they resized or rotated?",
                  place, width, height));
}

}  // namespace ekfsfm
