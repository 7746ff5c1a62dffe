#include "io/calibration/lens_values.h"

#include <fmt/format.h>

namespace ekfsfm {

std::optional<Camera> CameraFromList(std::span<const double> values) {
  if (values.size() != 4 && values.size() != 8 && values.size() != 9) return std::nullopt;
  std::array<double, 9> v = {};
  std::copy(values.begin(), values.end(), v.begin());
  return Camera{v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8]};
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
  std::array<double, 5> d = {};
  std::copy_n(values.begin(), std::min(values.size(), d.size()), d.begin());
  // A long lens may have a k2 or k3 in the hundreds, but no lens has such a k1, p1 or p2.
  const bool is_plausible = std::abs(d[0]) < 10 && std::abs(d[2]) < 0.5 && std::abs(d[3]) < 0.5;
  const bool is_known_count = values.size() == 2 || values.size() == 4 || values.size() == 5 ||
                              values.size() == 8 || values.size() == 12 || values.size() == 14;
  if (is_known_count && !are_zero(5))
    RefuseLens(listed + ": distortion past k1, k2, p1, p2 and k3", path);
  if (!is_plausible || !(is_known_count || are_zero(0)))
    throw FileError(path, listed + ": not understood; a distortion is k1 k2 [p1 p2 [k3]]");
  camera = {camera.fx, camera.fy, camera.cx, camera.cy, d[0], d[1], d[2], d[3], d[4]};
}

bool IsImageSize(std::span<const double> values) {
  return values.size() == 2 && std::all_of(values.begin(), values.end(), [](double side) {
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

void RefuseLens(std::string_view what, const Path& path) {
  throw FileError(path,
                  fmt::format("{} is not supported, only a pinhole with radial and tangential "
                              "distortion; undistort fisheye and other images first",
                              what));
}

}  // namespace ekfsfm
