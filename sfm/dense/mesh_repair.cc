#include "sfm/dense/mesh_repair.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <set>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "sfm/util/disjoint_sets.h"

namespace ekfsfm {
namespace {

using Border = std::vector<std::uint32_t>;

// Where several triangles have an edge in the same direction, one stays.
void DropSurplusTriangles(SurfaceMesh& mesh) {
  const std::vector<int> opposite = mesh.OppositeEdges();
  std::vector<Triangle> kept;
  for (int face = 0; face < std::ssize(mesh.triangles); ++face) {
    bool is_surplus = false;
    for (int edge = 3 * face; edge < 3 * face + 3; ++edge)
      is_surplus |= opposite[edge] >= 0 && opposite[opposite[edge]] != edge;
    // Two triangles back to back enclose nothing.
    is_surplus |= opposite[3 * face] >= 0 && opposite[3 * face + 1] >= 0 &&
                  opposite[3 * face] / 3 == opposite[3 * face + 1] / 3;
    if (!is_surplus) kept.push_back(mesh.triangles[face]);
  }
  mesh.triangles = std::move(kept);
}

// The fan of each corner, as the number of one of its corners.
std::vector<int> FansOf(const SurfaceMesh& mesh) {
  const std::vector<int> opposite = mesh.OppositeEdges();
  DisjointSets fans(opposite.size());
  for (int edge = 0; edge < std::ssize(opposite); ++edge) {
    if (opposite[edge] >= 0) fans.Unite(edge, NextEdge(opposite[edge]));
  }
  std::vector<int> roots(opposite.size());
  for (int corner = 0; corner < std::ssize(roots); ++corner) roots[corner] = fans.RootOf(corner);
  return roots;
}

// Of triangles that only touch at a vertex, the largest fan stays. Copies of the vertex would be
// joined again by any format that has only positions. Returns whether it dropped any.
bool DropLesserFans(SurfaceMesh& mesh) {
  const std::vector<int> fans = FansOf(mesh);
  std::vector<int> sizes(fans.size());
  for (const int fan : fans) ++sizes[fan];
  std::vector<int> largest(mesh.vertices.size(), -1);
  for (size_t corner = 0; corner < fans.size(); ++corner) {
    int& fan = largest[mesh.triangles[corner / 3][corner % 3]];
    if (fan < 0 || sizes[fans[corner]] > sizes[fan]) fan = fans[corner];
  }
  std::vector<Triangle> kept;
  for (size_t face = 0; face < mesh.triangles.size(); ++face) {
    const Triangle& triangle = mesh.triangles[face];
    const auto is_main = [&](int k) { return largest[triangle[k]] == fans[3 * face + k]; };
    if (is_main(0) && is_main(1) && is_main(2)) kept.push_back(triangle);
  }
  std::swap(kept, mesh.triangles);
  return kept.size() != mesh.triangles.size();
}

// Each runs as the triangles that close it must.
std::vector<Border> BordersOf(const SurfaceMesh& mesh) {
  const std::vector<int> opposite = mesh.OppositeEdges();
  std::vector<int> next(mesh.vertices.size(), -1);
  for (int edge = 0; edge < std::ssize(opposite); ++edge) {
    const Triangle& triangle = mesh.triangles[edge / 3];
    if (opposite[edge] < 0)
      next[triangle[NextEdge(edge) % 3]] = static_cast<int>(triangle[edge % 3]);
  }
  std::vector<Border> borders;
  for (int start = 0; start < std::ssize(next); ++start) {
    if (next[start] < 0) continue;
    Border& border = borders.emplace_back();
    for (int at = start; next[at] >= 0; at = std::exchange(next[at], -1)) border.push_back(at);
  }
  return borders;
}

// Adds triangles, and no edge that the mesh has already.
class HoleCloser {
 public:
  HoleCloser(SurfaceMesh& mesh, std::span<const Border> borders) : mesh_(mesh) {
    std::vector<bool> is_on_border(mesh.vertices.size());
    for (const Border& border : borders) {
      for (const std::uint32_t vertex : border) is_on_border[vertex] = true;
    }
    for (const Triangle& triangle : mesh.triangles) {
      for (int k = 0; k < 3; ++k) {
        if (is_on_border[triangle[k]] && is_on_border[triangle[(k + 1) % 3]])
          edges_.insert(std::minmax(triangle[k], triangle[(k + 1) % 3]));
      }
    }
  }

  void Close(Border border) {
    // The search takes the cube of this.
    constexpr size_t kMaxCorners = 400;
    while (border.size() > kMaxCorners && CutSmallestEar(border)) {
    }
    if (border.size() > kMaxCorners || !SpanWithLeastArea(border)) FanFromMiddle(border);
  }

 private:
  static constexpr float kImpossible = std::numeric_limits<float>::infinity();

  [[nodiscard]] bool HasEdge(std::uint32_t one, std::uint32_t other) const {
    return edges_.contains(std::minmax(one, other));
  }

  // The lengths decide between the spans of a flat hole, and keep triangles from being slivers.
  [[nodiscard]] float CostOf(const Triangle& triangle) const {
    constexpr float kLengthWeight = 0.002F;
    return mesh_.AreaNormal(triangle).norm() +
           kLengthWeight * (mesh_.At(triangle[0]) - mesh_.At(triangle[2])).squaredNorm();
  }

  bool CutSmallestEar(Border& border) {
    const auto ear_at = [&](size_t i) -> Triangle {
      return {border[(i + border.size() - 1) % border.size()], border[i],
              border[(i + 1) % border.size()]};
    };
    float least = kImpossible;
    size_t best = 0;
    for (size_t i = 0; i < border.size(); ++i) {
      const Triangle ear = ear_at(i);
      if (const float cost = CostOf(ear); cost < least && !HasEdge(ear[0], ear[2]))
        std::tie(least, best) = std::pair(cost, i);
    }
    if (least == kImpossible) return false;
    const Triangle& ear = mesh_.triangles.emplace_back(ear_at(best));
    edges_.insert(std::minmax(ear[0], ear[2]));
    border.erase(border.begin() + static_cast<std::ptrdiff_t>(best));
    return true;
  }

  // Barequet and Sharir's dynamic programme.
  bool SpanWithLeastArea(const Border& border) {
    const auto count = static_cast<int>(border.size());
    Eigen::MatrixXf costs = Eigen::MatrixXf::Zero(count, count);
    Eigen::MatrixXi apexes = Eigen::MatrixXi::Zero(count, count);
    for (int span = 2; span < count; ++span) {
      for (int from = 0, to = span; to < count; ++from, ++to) {
        costs(from, to) = kImpossible;
        if (span < count - 1 && HasEdge(border[from], border[to])) continue;
        for (int apex = from + 1; apex < to; ++apex) {
          const float cost = costs(from, apex) + costs(apex, to) +
                             CostOf({border[from], border[apex], border[to]});
          if (cost < costs(from, to))
            std::tie(costs(from, to), apexes(from, to)) = std::pair(cost, apex);
        }
      }
    }
    if (costs(0, count - 1) == kImpossible) return false;
    for (std::vector<std::pair<int, int>> open = {{0, count - 1}}; !open.empty();) {
      const auto [from, to] = open.back();
      open.pop_back();
      if (to - from < 2) continue;
      const int apex = apexes(from, to);
      mesh_.triangles.push_back({border[from], border[apex], border[to]});
      open.insert(open.end(), {{from, apex}, {apex, to}});
    }
    return true;
  }

  void FanFromMiddle(const Border& border) {
    SurfaceVertex middle{Eigen::Vector3f::Zero(), mesh_.vertices[border[0]].spacing};
    for (size_t i = 0; i < border.size(); ++i) {
      middle.position += mesh_.At(border[i]) / border.size();
      mesh_.triangles.push_back({border[i], border[(i + 1) % border.size()],
                                 static_cast<std::uint32_t>(mesh_.vertices.size())});
    }
    mesh_.vertices.push_back(middle);
  }

  SurfaceMesh& mesh_;
  std::set<std::pair<std::uint32_t, std::uint32_t>> edges_;
};

}  // namespace

void MakeManifold(SurfaceMesh& mesh) {
  // Each step can leave work for itself.
  for (size_t before = 0; std::exchange(before, mesh.triangles.size()) != mesh.triangles.size();)
    DropSurplusTriangles(mesh);
  while (DropLesserFans(mesh)) {
  }
  mesh.Compact();
}

void RemoveScraps(SurfaceMesh& mesh, double min_area, double min_share) {
  if (mesh.triangles.empty()) return;
  DisjointSets pieces(mesh.vertices.size());
  for (const Triangle& triangle : mesh.triangles) {
    for (int k = 1; k < 3; ++k)
      pieces.Unite(static_cast<int>(triangle[k]), static_cast<int>(triangle[0]));
  }
  const auto piece_of = [&](const Triangle& one) {
    return pieces.RootOf(static_cast<int>(one[0]));
  };
  std::vector<double> areas(mesh.vertices.size());
  for (const Triangle& triangle : mesh.triangles) {
    const double spacing = mesh.vertices[triangle[0]].spacing;
    areas[piece_of(triangle)] += mesh.AreaNormal(triangle).norm() / (spacing * spacing);
  }
  const double least = std::max(min_area, min_share * std::ranges::max(areas));
  std::erase_if(mesh.triangles, [&](const Triangle& one) { return areas[piece_of(one)] < least; });
  mesh.Compact();
}

void CloseHoles(SurfaceMesh& mesh, float max_length) {
  std::vector<Border> borders = BordersOf(mesh);
  std::erase_if(borders, [&](const Border& border) {
    float length = 0;
    for (size_t i = 0; i < border.size(); ++i)
      length += (mesh.At(border[i]) - mesh.At(border[(i + 1) % border.size()])).norm() /
                mesh.vertices[border[i]].spacing;
    return length > max_length;
  });
  HoleCloser closer(mesh, borders);
  for (Border& border : borders) closer.Close(std::move(border));
}

bool IsWatertight(const SurfaceMesh& mesh) {
  return !mesh.triangles.empty() && std::ranges::count(mesh.OppositeEdges(), -1) == 0;
}

}  // namespace ekfsfm
