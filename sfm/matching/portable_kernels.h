#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "sfm/matching/match_kernels.h"

namespace ekfsfm::tiles {

constexpr size_t kTileRows = 4;

// Sums wrap round, and are right once all their terms are in.
struct alignas(64) Sums : std::array<std::int16_t, kTileColumns> {};

// The vectors that a tile is multiplied with, each two bytes repeated to the 32 bits that a load
// can broadcast.
template <size_t Length>
struct Rows {
  template <typename Vector>
  [[gnu::always_inline]] explicit Rows(std::span<const Vector> vectors) {
    for (size_t row = 0; row < kTileRows; ++row) {
      std::array<std::uint16_t, Length / 2> pairs;
      std::memcpy(pairs.data(), vectors[std::min(row, vectors.size() - 1)].data(), Length);
      for (size_t i = 0; i < pairs.size(); ++i) words[row][i] = pairs[i] * 0x10001U;
      const Vector& entries = vectors[std::min(row, vectors.size() - 1)];
      starts[row] = -kTileShift * std::accumulate(entries.begin(), entries.end(), 0);
    }
  }

  std::array<std::array<std::uint32_t, Length / 2>, kTileRows> words;
  // These undo the shift of the tile's entries.
  std::array<std::uint16_t, kTileRows> starts;
};

// What the kernels of every instruction set compute. Highway 1.0 has no 8-bit multiply-add, so
// those use the instructions directly.
struct PortableKernels {
  // Row r goes to `sums[r * stride]`.
  template <size_t Length>
  static void Multiply(const Rows<Length>& rows, const ByteTile<Length>& tile, Sums* sums,
                       size_t stride) {
    for (size_t row = 0; row < kTileRows; ++row) {
      Sums sum = {tile.offsets};
      for (std::int16_t& one : sum) one = static_cast<std::int16_t>(one + rows.starts[row]);
      for (size_t i = 0; i < Length / 2; ++i) {
        const auto factors = std::bit_cast<std::array<std::int8_t, 4>>(rows.words[row][i]);
        for (size_t column = 0; column < kTileColumns; ++column) {
          const std::array<std::uint8_t, 2>& pair = tile.bytes[i][column];
          sum[column] =
              static_cast<std::int16_t>(sum[column] + factors[0] * pair[0] + factors[1] * pair[1]);
        }
      }
      sums[row * stride] = sum;
    }
  }

  static bool AnyAbove(const Sums& sums, std::int16_t bar) {
    std::int16_t greatest = bar;
    for (const std::int16_t sum : sums) greatest = std::max(greatest, sum);
    return greatest > bar;
  }

  // A bit for each column.
  static std::uint32_t Above(const Sums& sums, std::int16_t bar) {
    std::uint32_t bits = 0;
    for (size_t column = 0; column < kTileColumns; ++column)
      bits |= (sums[column] > bar ? 1U : 0U) << column;
    return bits;
  }

  static void Distances(const Descriptor& query, const Descriptor* descriptors,
                        std::span<const int> indices, int* distances) {
    for (const int index : indices) *distances++ = SquaredDistance(query, descriptors[index]);
  }
};

}  // namespace ekfsfm::tiles
