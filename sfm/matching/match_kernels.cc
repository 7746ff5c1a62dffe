#include "sfm/matching/match_kernels.h"

#include <algorithm>
#include <cstring>

// Highway 1.0 has no 8-bit multiply-add, so these kernels use the instructions directly.
#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace ekfsfm {
namespace {

constexpr size_t kTileRows = 4;

using ScoreRow = std::array<std::uint16_t, kTileColumns>;
using Tile = std::array<ScoreRow, kTileRows>;

// How many neighbouring bytes of a descriptor one SIMD lane multiplies.
size_t BytesPerLane(Simd simd) {
  if (simd == Simd::kPortable) return kDescriptorSize;
  return simd == Simd::kAvx512Vnni ? 4 : 2;
}

std::uint16_t LengthTerm(const Descriptor& descriptor) {
  return static_cast<std::uint16_t>(std::max(0, kTopScore - SquaredDistance(descriptor, {})) / 2);
}

// A tile's queries, each lane's bytes repeated to the 32 bits that a load can broadcast.
struct Queries {
  std::array<std::array<std::int32_t, kDescriptorSize / 2>, kTileRows> words = {};
  std::array<Descriptor, kTileRows> plain = {};
};

void DotsPortable(const Queries& queries, const std::uint8_t* packed, Tile& tile) {
  for (size_t column = 0; column < kTileColumns; ++column, packed += kDescriptorSize) {
    for (size_t row = 0; row < kTileRows; ++row) {
      std::uint16_t sum = 0;
      for (size_t i = 0; i < kDescriptorSize; ++i) sum += queries.plain[row][i] * packed[i];
      tile[row][column] = sum;
    }
  }
}

#if defined(__x86_64__)
// Sums kept as __m256i or __m512i make GCC copy every register on every step.
using Shorts256 = std::uint16_t __attribute__((vector_size(32)));
using Shorts512 = std::uint16_t __attribute__((vector_size(64)));
using Ints512 = std::int32_t __attribute__((vector_size(64)));
[[gnu::target("avx2")]] void DotsAvx2(const Queries& queries, const std::uint8_t* packed,
                                      Tile& tile) {
  for (size_t half = 0; half < 2; ++half) {
    Shorts256 sums[kTileRows][2] = {};
    for (size_t step = 0; step < kDescriptorSize / 2; ++step) {
      const auto* at = reinterpret_cast<const __m256i*>(packed + 128 * step + 64 * half);
      const __m256i columns[2] = {_mm256_loadu_si256(at), _mm256_loadu_si256(at + 1)};
      for (size_t row = 0; row < kTileRows; ++row) {
        const __m256i query = _mm256_set1_epi32(queries.words[row][step]);
        for (size_t i = 0; i < 2; ++i) {
          sums[row][i] += Shorts256(_mm256_maddubs_epi16(columns[i], query));
        }
      }
    }
    for (size_t row = 0; row < kTileRows; ++row) {
      for (size_t i = 0; i < 2; ++i) {
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(&tile[row][32 * half + 16 * i]),
                            __m256i(sums[row][i]));
      }
    }
  }
}

[[gnu::target("avx512bw")]] void DotsAvx512(const Queries& queries, const std::uint8_t* packed,
                                            Tile& tile) {
  Shorts512 sums[kTileRows][2] = {};
  for (size_t step = 0; step < kDescriptorSize / 2; ++step) {
    const __m512i columns[2] = {_mm512_loadu_si512(packed + 128 * step),
                                _mm512_loadu_si512(packed + 128 * step + 64)};
    for (size_t row = 0; row < kTileRows; ++row) {
      const __m512i query = _mm512_set1_epi32(queries.words[row][step]);
      for (size_t i = 0; i < 2; ++i) {
        sums[row][i] += Shorts512(_mm512_maddubs_epi16(columns[i], query));
      }
    }
  }
  for (size_t row = 0; row < kTileRows; ++row) {
    for (size_t i = 0; i < 2; ++i) _mm512_storeu_si512(&tile[row][32 * i], __m512i(sums[row][i]));
  }
}

[[gnu::target("avx512bw,avx512vnni")]] void DotsVnni(const Queries& queries,
                                                     const std::uint8_t* packed, Tile& tile) {
  Ints512 sums[kTileRows][4] = {};
  for (size_t step = 0; step < kDescriptorSize / 4; ++step) {
    for (size_t i = 0; i < 4; ++i) {
      const __m512i columns = _mm512_loadu_si512(packed + 256 * step + 64 * i);
      for (size_t row = 0; row < kTileRows; ++row) {
        sums[row][i] = Ints512(_mm512_dpbusd_epi32(__m512i(sums[row][i]), columns,
                                                   _mm512_set1_epi32(queries.words[row][step])));
      }
    }
  }
  for (size_t row = 0; row < kTileRows; ++row) {
    for (size_t i = 0; i < 4; ++i) {
      _mm512_mask_cvtepi32_storeu_epi16(&tile[row][16 * i], 0xFFFF, __m512i(sums[row][i]));
    }
  }
}

#endif

// By value, since std::max returns a reference, which keeps a loop from being vectorised.
constexpr std::uint16_t Larger(std::uint16_t a, std::uint16_t b) { return a > b ? a : b; }
constexpr std::uint16_t Smaller(std::uint16_t a, std::uint16_t b) { return a < b ? a : b; }

// One query's two best scores in each column of the tiles, so that the search stays vertical.
struct LaneScores {
  ScoreRow best = {};
  ScoreRow second = {};
  ScoreRow tile = {};

  [[nodiscard, gnu::always_inline]] Nearest Reduce() const {
    const auto lane = std::max_element(best.begin(), best.end()) - best.begin();
    ScoreRow others = best;
    others[lane] = second[lane];
    std::uint16_t runner_up = 0;
    for (const std::uint16_t score : others) runner_up = Larger(runner_up, score);
    return {tile[lane] * kTileColumns + static_cast<int>(lane), best[lane], runner_up};
  }
};

[[gnu::always_inline]] inline void KeepBest(const ScoreRow& dots, std::uint16_t query_term,
                                            const std::uint16_t* __restrict column_terms,
                                            std::uint16_t tile, LaneScores& __restrict lanes,
                                            std::uint16_t* __restrict column_best,
                                            std::uint16_t* __restrict column_second) {
  for (size_t i = 0; i < kTileColumns; ++i) {
    const auto score = static_cast<std::uint16_t>(dots[i] + query_term + column_terms[i]);
    const std::uint16_t best_tile = lanes.tile[i];
    lanes.tile[i] = score > lanes.best[i] ? tile : best_tile;
    lanes.second[i] = Larger(lanes.second[i], Smaller(score, lanes.best[i]));
    lanes.best[i] = Larger(score, lanes.best[i]);
    column_second[i] = Larger(column_second[i], Smaller(score, column_best[i]));
    column_best[i] = Larger(score, column_best[i]);
  }
}

// Inlined into a function for each instruction set, where the compiler vectorises the search.
template <auto Dots>
[[gnu::always_inline]] inline void ScoreWith(std::span<const Descriptor> descriptors,
                                             const PackedDescriptors& packed,
                                             std::span<Nearest> nearest, ColumnScores& columns) {
  for (size_t first = 0; first < descriptors.size(); first += kTileRows) {
    const size_t rows = std::min(kTileRows, descriptors.size() - first);
    Queries queries;
    std::array<std::uint16_t, kTileRows> terms = {};
    for (size_t row = 0; row < rows; ++row) {
      const Descriptor& query = queries.plain[row] = descriptors[first + row];
      terms[row] = LengthTerm(query);
      for (size_t i = 0; i < kDescriptorSize / 2; ++i) {
        queries.words[row][i] = (query[2 * i] | query[2 * i + 1] << 8) * 0x10001;
      }
      if (BytesPerLane(packed.simd) == 4)
        std::memcpy(queries.words[row].data(), query.data(), kDescriptorSize);
    }
    std::array<LaneScores, kTileRows> lanes;
    for (size_t index = 0; index < packed.tiles.size(); ++index) {
      Tile tile;
      Dots(queries, packed.tiles[index].bytes.data(), tile);
      const size_t column = index * kTileColumns;
      for (size_t row = 0; row < rows; ++row) {
        KeepBest(tile[row], terms[row], &packed.length_terms[column],
                 static_cast<std::uint16_t>(index), lanes[row], &columns.best[column],
                 &columns.second[column]);
      }
    }
    for (size_t row = 0; row < rows; ++row) nearest[first + row] = lanes[row].Reduce();
  }
}

#if defined(__x86_64__)
template <typename... Arguments>
[[gnu::target("avx2")]] void ScoreAvx2(Arguments&... arguments) {
  ScoreWith<DotsAvx2>(arguments...);
}

template <auto Dots, typename... Arguments>
[[gnu::target("avx512bw")]] void ScoreAvx512(Arguments&... arguments) {
  ScoreWith<Dots>(arguments...);
}
#endif

}  // namespace

PackedDescriptors::PackedDescriptors(std::span<const Descriptor> descriptors, Simd simd)
    : simd(simd) {
  tiles.resize((descriptors.size() + kTileColumns - 1) / kTileColumns);
  length_terms.resize(tiles.size() * kTileColumns, 0);
  const size_t lane = BytesPerLane(simd);
  for (size_t i = 0; i < descriptors.size(); ++i) {
    length_terms[i] = LengthTerm(descriptors[i]);
    std::uint8_t* column = &tiles[i / kTileColumns].bytes[i % kTileColumns * lane];
    for (size_t byte = 0; byte < kDescriptorSize; byte += 2) {
      const size_t in_lane = byte & (lane - 1);
      std::memcpy(column + (byte - in_lane) * kTileColumns + in_lane, &descriptors[i][byte], 2);
    }
  }
}

void ScoreAllPairs(std::span<const Descriptor> queries, const PackedDescriptors& packed,
                   std::span<Nearest> nearest, ColumnScores& columns) {
#if defined(__x86_64__)
  switch (packed.simd) {
    case Simd::kAvx2: return ScoreAvx2(queries, packed, nearest, columns);
    case Simd::kAvx512: return ScoreAvx512<DotsAvx512>(queries, packed, nearest, columns);
    case Simd::kAvx512Vnni: return ScoreAvx512<DotsVnni>(queries, packed, nearest, columns);
    case Simd::kPortable: break;
  }
#endif
  ScoreWith<DotsPortable>(queries, packed, nearest, columns);
}

}  // namespace ekfsfm
