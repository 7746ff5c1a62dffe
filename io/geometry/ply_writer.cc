#include <fmt/format.h>

#include "io/base/binary.h"
#include "io/geometry/ply.h"

namespace ekfsfm {
namespace {

using Rgb = std::array<std::uint8_t, 3>;

std::string PlyHeader(size_t vertices, std::string_view further_elements) {
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\nproperty float "
      "y\nproperty float z\n"
      "property uchar red\nproperty uchar green\nproperty uchar blue\n{}end_header\n",
      vertices, further_elements);
}

void AppendVertex(std::string& bytes, const Eigen::Vector3d& position, const Rgb& colour) {
  const Eigen::Vector3f narrow = position.cast<float>();
  AppendBytes(bytes, narrow.x(), narrow.y(), narrow.z(), colour);
}

}  // namespace

std::string FormatPointsPly(std::span<const ScenePoint> points) {
  std::string bytes = PlyHeader(points.size(), "");
  for (const ScenePoint& point : points) AppendVertex(bytes, point.position, point.colour);
  return bytes;
}

std::string FormatCamerasPly(std::span<const Frustum> truth, std::span<const Frustum> estimate) {
  Eigen::AlignedBox3d extent;
  for (const Frustum& frustum : truth) extent.extend(frustum.cam_from_world.Centre());
  const double depth = extent.sizes().maxCoeff() > 0 ? extent.diagonal().norm() / 25 : 1;
  const size_t count = truth.size() + estimate.size();
  std::string bytes = PlyHeader(
      5 * count, fmt::format("element face {}\nproperty list uchar int vertex_indices\nelement "
                             "edge {}\nproperty int vertex1\nproperty int vertex2\n",
                             2 * count, 8 * count));
  for (const auto& [frusta, colour] :
       {std::pair(truth, Rgb{0, 255, 0}), std::pair(estimate, Rgb{255, 0, 0})}) {
    for (const auto& [pose, corners] : frusta) {
      AppendVertex(bytes, pose.Centre(), colour);
      for (const Eigen::Vector3d& corner : corners)
        AppendVertex(bytes, pose.Inverse() * (depth * corner), colour);
    }
  }
  const auto vertices = static_cast<std::int32_t>(5 * count);
  constexpr std::uint8_t kTriangle = 3;
  for (std::int32_t apex = 0; apex < vertices; apex += 5) {
    AppendBytes(bytes, kTriangle, apex + 1, apex + 2, apex + 3, kTriangle, apex + 1, apex + 3,
                apex + 4);
  }
  for (std::int32_t apex = 0; apex < vertices; apex += 5) {
    for (std::int32_t corner = 1; corner <= 4; ++corner)
      AppendBytes(bytes, apex, apex + corner, apex + corner, apex + corner % 4 + 1);
  }
  return bytes;
}

}  // namespace ekfsfm
