#include "io/geometry/dense_ply.h"

#include <fmt/format.h>

#include <cstdint>
#include <fstream>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "io/base/binary.h"

namespace ekfsfm {
namespace {

// A position, a normal and a colour.
std::string OrientedVertexHeader(std::int64_t count, bool has_doubles) {
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {0}\n"
      "property {1} x\nproperty {1} y\nproperty {1} z\n"
      "property float nx\nproperty float ny\nproperty float nz\n"
      "property uchar red\nproperty uchar green\nproperty uchar blue\n",
      count, has_doubles ? "double" : "float");
}

std::string DenseCloudHeader(std::int64_t count, bool has_doubles) {
  return OrientedVertexHeader(count, has_doubles) + "property float sigma\nend_header\n";
}

void AppendOriented(std::string& bytes, const Eigen::Vector3d& origin,
                    const Eigen::Vector3f& position, const Eigen::Vector3f& normal) {
  const Eigen::Vector3d wide = origin + position.cast<double>();
  if (origin.isZero(0)) {
    AppendBytes(bytes, position);
  } else {
    AppendBytes(bytes, wide);
  }
  AppendBytes(bytes, normal);
}

}  // namespace

void WriteDensePly(const Path& file, std::int64_t count, const Eigen::Vector3d& origin,
                   const std::function<std::vector<DensePoint>()>& next_points) {
  WriteFile(file, DenseCloudHeader(count, !origin.isZero(0)));
  for (std::int64_t written = 0; written < count;) {
    std::string bytes;
    for (const DensePoint& point : next_points()) {
      AppendOriented(bytes, origin, point.position, point.normal);
      AppendBytes(bytes, point.colour[0], point.colour[1], point.colour[2], point.sigma);
      ++written;
    }
    AppendToFile(file, bytes);
  }
}

std::string FormatMeshPly(const SurfaceMesh& mesh, std::span<const cv::Vec3b> colours,
                          const Eigen::Vector3d& origin) {
  std::string bytes =
      OrientedVertexHeader(std::ssize(mesh.vertices), !origin.isZero(0)) +
      fmt::format("element face {}\nproperty list uchar int vertex_indices\nend_header\n",
                  mesh.triangles.size());
  const std::vector<Eigen::Vector3f> normals = mesh.VertexNormals();
  for (size_t i = 0; i < normals.size(); ++i) {
    AppendOriented(bytes, origin, mesh.vertices[i].position, normals[i]);
    AppendBytes(bytes, colours[i][2], colours[i][1], colours[i][0]);
  }
  for (const Triangle& triangle : mesh.triangles) AppendBytes(bytes, std::uint8_t{3}, triangle);
  return bytes;
}

void ForEachDensePoint(const Path& file, std::int64_t count,
                       const std::function<void(const ScenePoint&)>& visit) {
  const std::string of_doubles = DenseCloudHeader(count, true);
  const bool has_doubles = ReadFileStart(file, of_doubles.size()) == of_doubles;
  const std::string header = DenseCloudHeader(count, has_doubles);
  if (ReadFileStart(file, header.size()) != header)
    throw FileError(file, "it is gone, or is no longer this result's dense cloud");
  std::ifstream stream(file, std::ios::binary);
  stream.seekg(std::ssize(header));
  const auto read = [&](auto& value) {
    stream.read(reinterpret_cast<char*>(&value), sizeof(value));
  };
  ScenePoint point;
  for (std::int64_t i = 0; i < count; ++i) {
    Eigen::Vector3f narrow;
    if (has_doubles) {
      read(point.position);
    } else {
      read(narrow);
      point.position = narrow.cast<double>();
    }
    read(narrow);
    read(point.colour);
    read(narrow[0]);
    if (!stream) throw FileError(file, "the file is truncated");
    visit(point);
  }
}

}  // namespace ekfsfm
