#include "io/calibration/lens_values.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace ekfsfm {
namespace {

size_t CoefficientCount(Lens lens) { return lens == Lens::kFisheye ? 4 : 8; }

void SetCoefficients(std::span<const double> values, Camera& camera) {
  std::array<double, 8> d = {};
  std::copy_n(values.begin(), std::min(values.size(), d.size()), d.begin());
  if (camera.lens == Lens::kFisheye) d = {d[0], d[1], 0, 0, d[2], d[3]};
  camera = {camera.fx, camera.fy, camera.cx, camera.cy, d[0], d[1],       d[2],
            d[3],      d[4],      d[5],      d[6],      d[7], camera.lens};
}

}  // namespace

std::optional<Camera> CameraFromList(std::span<const double> values, Lens lens) {
  if (lens == Lens::kEquirectangular)
    return IsImageSize(values) ? std::optional(SphereOfSize(values, {}).camera) : std::nullopt;
  const bool is_longer_pinhole =
      lens == Lens::kPinhole && (values.size() == 9 || values.size() == 12);
  if (values.size() != 4 && values.size() != 8 && !is_longer_pinhole) return std::nullopt;
  Camera camera{.fx = values[0], .fy = values[1], .cx = values[2], .cy = values[3], .lens = lens};
  SetCoefficients(values.subspan(4), camera);
  return camera;
}

std::optional<Calibration> CameraFromMatrix(std::span<const double> values, const Path& path,
                                            int first_pixel_if_transposed) {
  if (values.size() != 9 && values.size() != 12 && values.size() != 16) return std::nullopt;
  if (values.size() == 16 && (values[12] != 0 || values[13] != 0 || values[14] != 0))
    return std::nullopt;
  const size_t stride = values.size() == 9 ? 3 : 4;
  Eigen::Matrix3d k;
  for (int i = 0; i < 9; ++i) k(i / 3, i % 3) = values[i / 3 * stride + i % 3];
  if (k(2, 0) != 0 || k(2, 1) != 0) {
    k.transposeInPlace();
    k.col(2).head<2>().array() -= first_pixel_if_transposed;
  }
  if (k(1, 0) != 0 || k(2, 0) != 0 || k(2, 1) != 0 || k(2, 2) != 1) return std::nullopt;
  Calibration calibration{{.fx = k(0, 0), .fy = k(1, 1), .cx = k(0, 2), .cy = k(1, 2)}};
  if (std::abs(k(0, 1)) > 1e-3 * std::abs(k(0, 0)))
    RefuseLens(fmt::format("a skew of {}", k(0, 1)), path);
  if (k(0, 1) != 0)
    calibration.warnings.push_back(fmt::format("the small skew of {} was not used", k(0, 1)));
  return calibration;
}

void SetDistortion(std::span<const double> values, std::string_view what, const Path& path,
                   Camera& camera) {
  const auto are_zero = [&](size_t first) {
    return std::all_of(values.begin() + std::min(first, values.size()), values.end(),
                       [](double value) { return value == 0; });
  };
  const std::string listed = fmt::format(
      "{} ({})", what, fmt::join(values.first(std::min<size_t>(values.size(), 14)), " "));
  SetCoefficients(values, camera);
  // A long lens may have a k2 or k3 in the hundreds, but no lens has such a p1 or p2, nor such a k1
  // unless a divisor makes up for it.
  const bool is_plausible = std::abs(camera.k1 - (camera.IsWide() ? 0 : camera.k4)) < 10 &&
                            std::abs(camera.p1) < 0.5 && std::abs(camera.p2) < 0.5;
  const bool is_known_count = values.size() == 2 || values.size() == 4 || values.size() == 5 ||
                              values.size() == 8 || values.size() == 12 || values.size() == 14;
  const std::string form = camera.IsWide() ? "k1 k2 [k3 k4]" : "k1 k2 [p1 p2 [k3 [k4 k5 k6]]]";
  if (is_known_count && !are_zero(CoefficientCount(camera.lens)))
    RefuseLens(listed + ": distortion past " + form, path);
  if (!is_plausible || !(is_known_count || are_zero(0)))
    throw FileError(path, listed + ": not understood; a distortion is " + form);
}

bool IsImageSize(std::span<const double> values) {
  return values.size() == 2 && std::ranges::all_of(values, [](double side) {
           return side >= 16 && side < 1e6 && side == std::floor(side);
         });
}

void SetImageSize(std::span<const double> values, std::string_view what, const Path& path,
                  Calibration& calibration) {
  if (!IsImageSize(values))
    throw FileError(path,
                    fmt::format("{} ({}): not a width and a height", what, fmt::join(values, " ")));
  calibration.width = static_cast<int>(values[0]);
  calibration.height = static_cast<int>(values[1]);
}

Calibration SphereOfSize(std::span<const double> size, const Path& path) {
  Calibration sphere;
  SetImageSize(size, "the size of the equirectangular images", path, sphere);
  sphere.camera = Camera::Equirectangular(sphere.width, sphere.height);
  return sphere;
}

void RefuseLens(std::string_view what, const Path& path) {
  throw FileError(
      path,
      fmt::format(
          "{} is not supported, only OpenCV's pinhole and fisheye and the equirectangular "
          "projection; convert the images, or leave the calibration out to have one estimated",
          what));
}

}  // namespace ekfsfm
