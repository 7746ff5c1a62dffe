#include "sfm/objects/mesh.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

bool RayMeetsBox(const Eigen::AlignedBox3d& box, const Eigen::Vector3d& origin,
                 const Eigen::Vector3d& direction, double limit) {
  double enter = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double one = (box.min()[axis] - origin[axis]) / direction[axis];
    const double other = (box.max()[axis] - origin[axis]) / direction[axis];
    enter = std::max(enter, std::min(one, other));
    limit = std::min(limit, std::max(one, other));
  }
  return enter <= limit * (1 + 1e-9);
}

}  // namespace

Mesh::Mesh(std::vector<Eigen::Vector3d> vertices, std::vector<std::array<int, 3>> triangles)
    : vertices_(std::move(vertices)), triangles_(std::move(triangles)) {
  for (size_t i = 0; i < vertices_.size(); ++i) {
    if (!(vertices_[i].array().abs() < 1e30).all())
      throw std::invalid_argument(fmt::format("vertex {} has no finite x, y and z", i));
  }
  if (triangles_.empty())
    throw std::invalid_argument("the mesh has no faces; a point cloud is not enough");
  for (const auto& triangle : triangles_) {
    for (const int index : triangle) {
      if (index >= 0 && index < std::ssize(vertices_)) continue;
      throw std::invalid_argument(
          fmt::format("a face names vertex {}, but there are only {}", index, vertices_.size()));
    }
  }
  std::erase_if(triangles_,
                [&](const auto& triangle) { return AreaNormal(triangle).squaredNorm() == 0; });
  if (triangles_.empty()) throw std::invalid_argument("no face of the mesh has any area");
  BuildTree();
}

Mesh Mesh::Box(const Eigen::Vector3d& size) {
  const Eigen::AlignedBox3d box(Eigen::Vector3d::Zero(), size);
  std::vector<Eigen::Vector3d> corners(8);
  for (int i = 0; i < 8; ++i)
    corners[i] = box.corner(static_cast<Eigen::AlignedBox3d::CornerType>(i));
  std::vector<std::array<int, 3>> triangles;
  for (const auto& [across, one, other] : {std::array{1, 2, 4}, {2, 4, 1}, {4, 1, 2}}) {
    for (const int first : {0, across}) {
      triangles.push_back({first, first + one, first + one + other});
      triangles.push_back({first, first + one + other, first + other});
    }
  }
  return {corners, triangles};
}

Eigen::Vector3d Mesh::AreaNormal(const std::array<int, 3>& triangle) const {
  return (vertices_[triangle[1]] - vertices_[triangle[0]])
      .cross(vertices_[triangle[2]] - vertices_[triangle[0]]);
}

void Mesh::BuildTree() {
  constexpr size_t kLeafTriangles = 6;
  nodes_.push_back({{}, 0, triangles_.size()});
  for (size_t index = 0; index < nodes_.size(); ++index) {
    Node& node = nodes_[index];
    const auto [begin, end] = std::pair(node.begin, node.end);
    for (size_t i = begin; i < end; ++i) {
      for (const int vertex : triangles_[i]) node.bounds.extend(vertices_[vertex]);
    }
    if (end - begin <= kLeafTriangles) continue;
    int axis = 0;
    node.bounds.sizes().maxCoeff(&axis);
    const size_t middle = (begin + end) / 2;
    std::nth_element(triangles_.data() + begin, triangles_.data() + middle, triangles_.data() + end,
                     [&](const auto& a, const auto& b) {
                       return vertices_[a[0]][axis] < vertices_[b[0]][axis];
                     });
    node.child = nodes_.size();
    nodes_.push_back({{}, begin, middle});
    nodes_.push_back({{}, middle, end});
  }
}

std::optional<SurfacePoint> Mesh::Cast(const Eigen::Vector3d& origin,
                                       const Eigen::Vector3d& direction) const {
  std::optional<SurfacePoint> hit;
  double nearest = std::numeric_limits<double>::infinity();
  for (std::vector<size_t> open = {0}; !open.empty();) {
    const Node& node = nodes_[open.back()];
    open.pop_back();
    if (!RayMeetsBox(node.bounds, origin, direction, nearest)) continue;
    if (node.child != 0) open.insert(open.end(), {node.child, node.child + 1});
    for (size_t i = node.begin; node.child == 0 && i < node.end; ++i) {
      const auto& triangle = triangles_[i];
      const Eigen::Vector3d normal = AreaNormal(triangle);
      const double distance = normal.dot(vertices_[triangle[0]] - origin) / normal.dot(direction);
      if (!(distance > 0 && distance < nearest)) continue;
      const Eigen::Vector3d point = origin + distance * direction;
      bool inside = true;
      for (int k = 0; k < 3; ++k) {
        inside &= (vertices_[triangle[k]] - point)
                      .cross(vertices_[triangle[(k + 1) % 3]] - point)
                      .dot(normal) >= -1e-9 * normal.squaredNorm();
      }
      if (!inside) continue;
      nearest = distance;
      hit = {point, normal.normalized() * (normal.dot(direction) > 0 ? -1 : 1)};
    }
  }
  return hit;
}

bool Mesh::IsVisibleFrom(const Eigen::Vector3d& eye, const Eigen::Vector3d& point) const {
  const std::optional<SurfacePoint> hit = Cast(eye, point - eye);
  return !hit || (hit->position - eye).norm() > (point - eye).norm() - 1e-3 * Size();
}

double Mesh::DistanceTo(const Eigen::Vector3d& point) const {
  double nearest = std::numeric_limits<double>::infinity();
  for (const auto& triangle : triangles_) {
    const Eigen::Vector3d normal = AreaNormal(triangle).normalized();
    bool above = true;
    for (int k = 0; k < 3; ++k) {
      const Eigen::Vector3d offset = point - vertices_[triangle[k]];
      const Eigen::Vector3d edge = vertices_[triangle[(k + 1) % 3]] - vertices_[triangle[k]];
      nearest = std::min(
          nearest,
          (offset - std::clamp(offset.dot(edge) / edge.squaredNorm(), 0.0, 1.0) * edge).norm());
      above &= edge.cross(offset).dot(normal) >= 0;
    }
    if (above) nearest = std::min(nearest, std::abs(normal.dot(point - vertices_[triangle[0]])));
  }
  return nearest;
}

std::vector<std::array<Eigen::Vector3d, 2>> Mesh::Wireframe() const {
  constexpr size_t kMaxEdges = 1500;
  // By position, since many files repeat a vertex for each face.
  using Corner = std::array<double, 3>;
  std::map<std::pair<Corner, Corner>, std::vector<Eigen::Vector3d>> normals;
  for (const auto& triangle : triangles_) {
    const auto corner = [&](int k) {
      return Corner{vertices_[triangle[k]].x(), vertices_[triangle[k]].y(),
                    vertices_[triangle[k]].z()};
    };
    for (int k = 0; k < 3; ++k) {
      const Corner one = corner(k);
      const Corner other = corner((k + 1) % 3);
      normals[std::minmax(one, other)].push_back(AreaNormal(triangle).normalized());
    }
  }
  std::vector<std::array<Eigen::Vector3d, 2>> sharp;
  std::vector<std::array<Eigen::Vector3d, 2>> all;
  for (const auto& [ends, sides] : normals) {
    all.push_back({Eigen::Vector3d(ends.first.data()), Eigen::Vector3d(ends.second.data())});
    if (sides.size() != 2 || std::abs(sides[0].dot(sides[1])) < std::cos(Radians(25)))
      sharp.push_back(all.back());
  }
  const auto& edges = sharp.empty() ? all : sharp;
  std::vector<std::array<Eigen::Vector3d, 2>> sample;
  for (size_t i = 0; i < edges.size(); i += edges.size() / kMaxEdges + 1)
    sample.push_back(edges[i]);
  return sample;
}

}  // namespace ekfsfm
