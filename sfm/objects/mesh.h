#pragma once

#include <Eigen/Geometry>
#include <array>
#include <optional>
#include <vector>

namespace ekfsfm {

struct SurfacePoint {
  Eigen::Vector3d position;
  // Of unit length, on the side that the ray came from.
  Eigen::Vector3d normal;
};

// Triangles with a bounding-volume tree. Their winding does not matter.
class Mesh {
 public:
  // Throws std::invalid_argument, with the cause, unless the triangles make a surface.
  Mesh(std::vector<Eigen::Vector3d> vertices, std::vector<std::array<int, 3>> triangles);

  // From the origin to `size`.
  static Mesh Box(const Eigen::Vector3d& size);

  // The nearest hit.
  [[nodiscard]] std::optional<SurfacePoint> Cast(const Eigen::Vector3d& origin,
                                                 const Eigen::Vector3d& direction) const;

  [[nodiscard]] bool IsVisibleFrom(const Eigen::Vector3d& eye, const Eigen::Vector3d& point) const;
  [[nodiscard]] double DistanceTo(const Eigen::Vector3d& point) const;

  // The edges where the surface ends or bends sharply. For a smooth mesh, a sample of all edges.
  [[nodiscard]] std::vector<std::array<Eigen::Vector3d, 2>> Wireframe() const;

  [[nodiscard]] const Eigen::AlignedBox3d& Bounds() const { return nodes_[0].bounds; }
  [[nodiscard]] double Size() const { return Bounds().diagonal().norm(); }
  [[nodiscard]] size_t TriangleCount() const { return triangles_.size(); }

 private:
  struct Node {
    Eigen::AlignedBox3d bounds;
    size_t begin = 0;
    size_t end = 0;
    // Its sibling follows it. Zero for a leaf.
    size_t child = 0;
  };

  void BuildTree();
  [[nodiscard]] Eigen::Vector3d AreaNormal(const std::array<int, 3>& triangle) const;

  std::vector<Eigen::Vector3d> vertices_;
  std::vector<std::array<int, 3>> triangles_;
  std::vector<Node> nodes_;
};

}  // namespace ekfsfm
