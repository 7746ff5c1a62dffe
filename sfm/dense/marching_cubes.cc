#include "sfm/dense/marching_cubes.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

namespace ekfsfm {
namespace {

using CubeTriangles = std::vector<std::array<CubeEdge, 3>>;

// From each edge that the surface cuts, the next one along its outline on the cube's faces. On a
// face with two opposite corners inside, each is cut off alone.
std::map<CubeEdge, CubeEdge> OutlineOf(int inside) {
  const auto is_inside = [&](int corner) { return (inside >> corner & 1) != 0; };
  std::map<CubeEdge, CubeEdge> next;
  for (int face = 0; face < 6; ++face) {
    const int axis = face / 2;
    const int base = face % 2 << axis;
    const int u = 1 << (axis + 1) % 3;
    const int v = 1 << (axis + 2) % 3;
    // Counter-clockwise, seen from outside the cube.
    std::array ring = {base, base + u, base + u + v, base + v};
    if (base == 0) std::ranges::reverse(ring);
    const auto edge = [&](int in, int out) {
      return CubeEdge{static_cast<std::uint8_t>(ring[in % 4]),
                      static_cast<std::uint8_t>(ring[out % 4])};
    };
    for (int from = 0; from < 4; ++from) {
      if (is_inside(ring[from]) || !is_inside(ring[(from + 1) % 4])) continue;
      int last = from + 1;
      while (is_inside(ring[(last + 1) % 4])) ++last;
      next[edge(from + 1, from)] = edge(last, last + 1);
    }
  }
  return next;
}

bool ShareAFace(const CubeEdge& one, const CubeEdge& other) {
  return ((one[0] ^ one[1]) | (one[0] ^ other[0]) | (one[0] ^ other[1])) != 7;
}

CubeTriangles Triangulate(std::map<CubeEdge, CubeEdge> outline) {
  CubeTriangles triangles;
  while (!outline.empty()) {
    std::vector<CubeEdge> loop;
    for (CubeEdge at = outline.begin()->first; outline.contains(at);
         at = outline.extract(at).mapped())
      loop.push_back(at);
    // A diagonal that lay in a face could be the neighbouring cube's too.
    const auto has_flat_diagonal = [&] {
      return std::any_of(loop.begin() + 2, loop.end() - 1,
                         [&](const CubeEdge& other) { return ShareAFace(loop[0], other); });
    };
    for (size_t turns = 0; turns < loop.size() && has_flat_diagonal(); ++turns)
      std::rotate(loop.begin(), loop.begin() + 1, loop.end());
    for (size_t i = 2; i < loop.size(); ++i) triangles.push_back({loop[0], loop[i - 1], loop[i]});
  }
  return triangles;
}

}  // namespace

std::span<const std::array<CubeEdge, 3>> TrianglesOfCube(std::uint8_t inside) {
  static const std::array<CubeTriangles, 256> cases = [] {
    std::array<CubeTriangles, 256> all;
    for (int signs = 0; signs < std::ssize(all); ++signs)
      all[signs] = Triangulate(OutlineOf(signs));
    return all;
  }();
  return cases[inside];
}

}  // namespace ekfsfm
