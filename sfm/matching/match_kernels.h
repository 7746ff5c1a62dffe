#pragma once

#include <cstring>

#include "sfm/features/features.h"
#include "sfm/util/simd.h"

namespace ekfsfm {

// Every function here gives the same result for each Simd.

// A descriptor's lowest frequencies over its cells and directions, at half scale. Two sketches lie
// nearly as far apart as their descriptors, and take a quarter of the work to compare.
constexpr int kSketchSize = 32;
using Sketch = std::array<std::int8_t, kSketchSize>;

std::vector<Sketch> SketchesOf(std::span<const Descriptor> descriptors, Simd simd);

constexpr int kTileColumns = 32;
constexpr int kTileShift = 64;

// Vectors whose entries are shifted to bytes under 128, and interleaved so that one load holds the
// same two of many.
template <size_t Length>
struct alignas(64) ByteTile {
  void Set(int column, const std::array<std::int8_t, Length>& entries) {
    std::array<std::uint8_t, Length> shifted;
    for (size_t i = 0; i < Length; ++i) shifted[i] = entries[i] + kTileShift;
    for (size_t i = 0; i < Length / 2; ++i) std::memcpy(&bytes[i][column], &shifted[2 * i], 2);
  }

  std::array<std::array<std::array<std::uint8_t, 2>, kTileColumns>, Length / 2> bytes = {};
  // What each column's dot products start from.
  std::array<std::int16_t, kTileColumns> offsets = {};
};

// A short one has the 4 nearest and about as many more, and a long one the 32 nearest and about
// 100.
enum class Shortlist { kShort, kLong };

// Finds the few sketches that are nearest to each of some others.
class SketchTable {
 public:
  SketchTable(std::span<const Sketch> sketches, Simd simd);

  // Query i has `indices` from `ends[i - 1]` to `ends[i]`.
  struct Shortlists {
    std::vector<int> indices;
    std::vector<size_t> ends;
  };
  [[nodiscard]] Shortlists Nearest(std::span<const Sketch> queries, Shortlist length) const;

 private:
  Simd simd_;
  int size_;
  std::vector<ByteTile<kSketchSize>> tiles_;
};

// SquaredDistance() from `query` to each of the `indices` of `descriptors`.
void SquaredDistances(const Descriptor& query, std::span<const Descriptor> descriptors,
                      std::span<const int> indices, int* distances, Simd simd);

}  // namespace ekfsfm
