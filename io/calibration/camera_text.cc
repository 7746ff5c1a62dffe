#include "io/calibration/camera_text.h"

#include <fmt/format.h>

#include <cmath>

namespace ekfsfm {

std::string_view ToString(Lens lens) {
  if (lens == Lens::kPinhole) return "pinhole";
  return lens == Lens::kFisheye ? "fisheye" : "equirectangular";
}

std::string_view ToString(Shutter::Kind kind) {
  if (kind == Shutter::Kind::kUnknown) return "unknown";
  return kind == Shutter::Kind::kGlobal ? "global" : "rolling";
}

std::string DescribeCamera(const Camera& camera) {
  if (camera.lens == Lens::kEquirectangular)
    return fmt::format("equirectangular, {:g}x{:g}", 2 * camera.cx + 1, 2 * camera.cy + 1);
  std::string text =
      fmt::format("{}fx {:g}, fy {:g}, cx {:g}, cy {:g}, ", camera.IsWide() ? "fisheye, " : "",
                  camera.fx, camera.fy, camera.cx, camera.cy);
  if (!camera.HasDistortion()) return text + "no distortion";
  text += fmt::format("k1 {:g}, k2 {:g}, ", camera.k1, camera.k2);
  if (camera.IsWide()) return text + fmt::format("k3 {:g}, k4 {:g}", camera.k3, camera.k4);
  text += fmt::format("p1 {:g}, p2 {:g}, k3 {:g}", camera.p1, camera.p2, camera.k3);
  if (camera.k4 == 0 && camera.k5 == 0 && camera.k6 == 0) return text;
  return text + fmt::format(", k4 {:g}, k5 {:g}, k6 {:g}", camera.k4, camera.k5, camera.k6);
}

std::string DescribeEstimate(const SceneCamera& camera) {
  const Camera& value = camera.camera;
  const CameraSigma& sigma = camera.sigma;
  const bool has_two_focals = value.fx != value.fy;
  const auto estimate = [](double number, double deviation, int decimals) {
    if (deviation > 0)
      decimals = std::max(decimals, static_cast<int>(-std::floor(std::log10(deviation))));
    return fmt::format("{:.{}f} +- {:.{}f}", number, decimals, deviation, decimals);
  };
  std::string text = fmt::format("{}{} = {} px", value.IsWide() ? "a fisheye, " : "",
                                 has_two_focals ? "fx" : "f", estimate(value.fx, sigma.fx, 1));
  const auto add = [&](std::string_view name, double number, double deviation, int decimals) {
    if (deviation > 0)
      text += fmt::format(", {} = {}", name, estimate(number, deviation, decimals));
  };
  if (has_two_focals) add("fy", value.fy, sigma.fy, 1);
  add("cx", value.cx, sigma.cx, 1);
  add("cy", value.cy, sigma.cy, 1);
  add("k1", value.k1, sigma.k1, 4);
  add("k2", value.k2, sigma.k2, 4);
  add("k3", value.k3, sigma.k3, 4);
  add("k4", value.k4, sigma.k4, 4);
  return text;
}

std::optional<std::string> DescribeShutter(const Shutter& shutter, bool is_in_seconds) {
  if (shutter.kind != Shutter::Kind::kRolling) return std::nullopt;
  const double scale = is_in_seconds ? 1e3 : 1;
  return fmt::format(
      "rolling, with a readout of {:.3g}{} {}", scale * shutter.readout,
      shutter.readout_sigma > 0 ? fmt::format(" +- {:.2g}", scale * shutter.readout_sigma) : "",
      is_in_seconds ? "ms" : "frames");
}

}  // namespace ekfsfm
