#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace ekfsfm {

// A cube's corner k lies at (k & 1, k >> 1 & 1, k >> 2), and an edge is two corners.
using CubeEdge = std::array<std::uint8_t, 2>;

// The triangles between the corners whose bits are set, which are inside, and the others. Cubes
// that share a face cut it alike, so their surface has no cracks.
std::span<const std::array<CubeEdge, 3>> TrianglesOfCube(std::uint8_t inside);

}  // namespace ekfsfm
