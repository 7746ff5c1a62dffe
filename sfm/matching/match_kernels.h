#pragma once

#include "sfm/features/features.h"
#include "sfm/features/simd.h"

namespace ekfsfm {

// Similarity is kTopScore - |a - b|^2 / 2, to within 1. It is the dot product plus a term for each
// descriptor's length, and never leaves 16 bits.
constexpr int kTopScore = 65'000;
constexpr int kTileColumns = 64;

// Descriptors interleaved so that one SIMD load holds the same bytes of many.
struct PackedDescriptors {
  struct alignas(64) Tile {
    std::array<std::uint8_t, size_t{kTileColumns} * kDescriptorSize> bytes;
  };

  PackedDescriptors(std::span<const Descriptor> descriptors, Simd simd);

  Simd simd;
  std::vector<Tile> tiles;
  // Padded to whole tiles.
  std::vector<std::uint16_t> length_terms;
};

struct Nearest {
  int index = -1;
  std::uint16_t best = 0;
  std::uint16_t second = 0;
};

// The two best scores that each packed descriptor has had.
struct ColumnScores {
  explicit ColumnScores(size_t size) : best(size, 0), second(size, 0) {}

  std::vector<std::uint16_t> best;
  std::vector<std::uint16_t> second;
};

// Scores every query against every packed descriptor. The result is the same for each Simd.
void ScoreAllPairs(std::span<const Descriptor> queries, const PackedDescriptors& packed,
                   std::span<Nearest> nearest, ColumnScores& columns);

}  // namespace ekfsfm
