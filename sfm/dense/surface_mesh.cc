#include "sfm/dense/surface_mesh.h"

#include <meshoptimizer.h>

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace ekfsfm {

std::vector<Eigen::Vector3f> SurfaceMesh::VertexNormals() const {
  std::vector<Eigen::Vector3f> normals(vertices.size(), Eigen::Vector3f::Zero());
  for (const Triangle& triangle : triangles) {
    const Eigen::Vector3f normal = AreaNormal(triangle);
    for (const std::uint32_t vertex : triangle) normals[vertex] += normal;
  }
  for (Eigen::Vector3f& normal : normals)
    normal = normal.isZero(0) ? Eigen::Vector3f::UnitZ() : normal.stableNormalized();
  return normals;
}

std::vector<int> SurfaceMesh::OppositeEdges() const {
  const auto edges = static_cast<int>(3 * triangles.size());
  const auto start = [&](int edge) { return triangles[edge / 3][edge % 3]; };
  // For each vertex, a list of the edges that leave it.
  std::vector<int> first(vertices.size(), -1);
  std::vector<int> next(edges);
  for (int edge = 0; edge < edges; ++edge) next[edge] = std::exchange(first[start(edge)], edge);
  std::vector<int> opposite(edges);
  for (int edge = 0; edge < edges; ++edge) {
    int other = first[start(NextEdge(edge))];
    while (other >= 0 && start(NextEdge(other)) != start(edge)) other = next[other];
    opposite[edge] = other;
  }
  return opposite;
}

void SurfaceMesh::Weld() {
  if (triangles.empty()) return;
  meshopt_generateShadowIndexBuffer(triangles[0].data(), triangles[0].data(), 3 * triangles.size(),
                                    vertices.data(), vertices.size(), sizeof(Eigen::Vector3f),
                                    sizeof(SurfaceVertex));
  std::erase_if(triangles, [](const Triangle& one) {
    return one[0] == one[1] || one[1] == one[2] || one[2] == one[0];
  });
  Compact();
}

void SurfaceMesh::Compact() {
  if (triangles.empty()) return vertices.clear();
  vertices.resize(meshopt_optimizeVertexFetch(vertices.data(), triangles[0].data(),
                                              3 * triangles.size(), vertices.data(),
                                              vertices.size(), sizeof(SurfaceVertex)));
}

void SurfaceMesh::Simplify(size_t count, float error, bool keeps_border) {
  if (triangles.size() <= count) return;
  const float* positions = vertices[0].position.data();
  const float extent = meshopt_simplifyScale(positions, vertices.size(), sizeof(SurfaceVertex));
  triangles.resize(meshopt_simplify(triangles[0].data(), triangles[0].data(), 3 * triangles.size(),
                                    positions, vertices.size(), sizeof(SurfaceVertex), 3 * count,
                                    std::min(error / extent, 1.0F),
                                    keeps_border ? meshopt_SimplifyLockBorder : 0, nullptr) /
                   3);
  Compact();
}

}  // namespace ekfsfm
