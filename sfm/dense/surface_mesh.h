#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

namespace ekfsfm {

struct SurfaceVertex {
  Eigen::Vector3f position;
  // Of the voxels there. It is the unit of every length that the mesh is judged by.
  float spacing = 0;
};

// Counter-clockwise, seen from outside.
using Triangle = std::array<std::uint32_t, 3>;

struct SurfaceMesh {
  [[nodiscard]] const Eigen::Vector3f& At(std::uint32_t vertex) const {
    return vertices[vertex].position;
  }
  // Its length is the area.
  [[nodiscard]] Eigen::Vector3f AreaNormal(const Triangle& triangle) const {
    return (At(triangle[1]) - At(triangle[0])).cross(At(triangle[2]) - At(triangle[0])) / 2;
  }
  [[nodiscard]] Eigen::Vector3f Middle(const Triangle& triangle) const {
    return (At(triangle[0]) + At(triangle[1]) + At(triangle[2])) / 3;
  }
  [[nodiscard]] std::vector<Eigen::Vector3f> VertexNormals() const;

  // For the edge from each triangle's corner k to its next, which is numbered 3 * triangle + k: the
  // edge that runs the other way, or -1. Unless the mesh is manifold, there may be others.
  [[nodiscard]] std::vector<int> OppositeEdges() const;

  // Joins vertices at one position.
  void Weld();
  // Drops the vertices that no triangle has, and numbers the rest as they are first used.
  void Compact();
  // Collapses edges down to so many triangles, unless the surface would move by more than `error`.
  void Simplify(size_t count, float error, bool keeps_border);

  std::vector<SurfaceVertex> vertices;
  std::vector<Triangle> triangles;
};

constexpr int NextEdge(int edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }

}  // namespace ekfsfm
