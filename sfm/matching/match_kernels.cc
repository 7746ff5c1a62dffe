#include "sfm/matching/match_kernels.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <numbers>
#include <numeric>

#include "sfm/for_each_where.h"

// Highway 1.0 has no 8-bit multiply-add, so these kernels use the instructions directly.
#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace ekfsfm {
namespace {

constexpr size_t kTileRows = 4;
constexpr int kMaxEntry = kTileShift - 1;
// The best of each column number modulo this is on a short list, and all that are as good.
constexpr int kClasses = 4;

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
};

#if defined(__x86_64__)
struct Avx2Kernels {
  // Sums kept as __m256i make GCC copy every register on every step.
  using Shorts = std::uint16_t __attribute__((vector_size(32)));

  [[gnu::target("avx2")]] static __m256i Load(const void* from, int index) {
    return _mm256_loadu_si256(static_cast<const __m256i*>(from) + index);
  }

  template <size_t Length>
  [[gnu::target("avx2")]] static void Multiply(const Rows<Length>& rows,
                                               const ByteTile<Length>& tile, Sums* sums,
                                               size_t stride) {
    Shorts totals[kTileRows][2];
    for (size_t row = 0; row < kTileRows; ++row) {
      for (int half = 0; half < 2; ++half)
        totals[row][half] = Shorts(Load(&tile.offsets, half)) + rows.starts[row];
    }
#pragma GCC unroll 1
    for (size_t i = 0; i < Length / 2; ++i) {
      const __m256i columns[2] = {Load(&tile.bytes[i], 0), Load(&tile.bytes[i], 1)};
      for (size_t row = 0; row < kTileRows; ++row) {
        const __m256i factors = _mm256_set1_epi32(static_cast<int>(rows.words[row][i]));
        for (int half = 0; half < 2; ++half)
          totals[row][half] += Shorts(_mm256_maddubs_epi16(columns[half], factors));
      }
    }
    for (size_t row = 0; row < kTileRows; ++row) {
      for (int half = 0; half < 2; ++half) {
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(&sums[row * stride]) + half,
                            __m256i(totals[row][half]));
      }
    }
  }

  [[gnu::target("avx2")]] static bool AnyAbove(const Sums& sums, std::int16_t bar) {
    const __m256i greater = _mm256_max_epi16(Load(&sums, 0), Load(&sums, 1));
    return _mm256_movemask_epi8(_mm256_cmpgt_epi16(greater, _mm256_set1_epi16(bar))) != 0;
  }

  [[gnu::target("avx2")]] static std::uint32_t Above(const Sums& sums, std::int16_t bar) {
    const __m256i bars = _mm256_set1_epi16(bar);
    const __m256i bytes = _mm256_packs_epi16(_mm256_cmpgt_epi16(Load(&sums, 0), bars),
                                             _mm256_cmpgt_epi16(Load(&sums, 1), bars));
    // Packing interleaves the halves.
    return _mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0b11'01'10'00));
  }

  [[gnu::target("avx2")]] static void Distances(const Descriptor& query,
                                                const Descriptor* descriptors,
                                                std::span<const int> indices, int* distances) {
    using Bytes = std::int8_t __attribute__((vector_size(32)));
    using Ints = std::int32_t __attribute__((vector_size(32)));
    constexpr int kParts = kDescriptorSize / sizeof(Bytes);
    Bytes own[kParts];
    for (int part = 0; part < kParts; ++part) own[part] = Bytes(Load(&query, part));
    for (const int index : indices) {
      Ints sum = {};
      for (int part = 0; part < kParts; ++part) {
        const __m256i apart =
            _mm256_abs_epi8(__m256i(own[part] - Bytes(Load(&descriptors[index], part))));
        sum += Ints(_mm256_madd_epi16(_mm256_maddubs_epi16(apart, apart), _mm256_set1_epi16(1)));
      }
      sum += __builtin_shufflevector(sum, sum, 4, 5, 6, 7, 0, 1, 2, 3);
      sum += __builtin_shufflevector(sum, sum, 2, 3, 0, 1, 6, 7, 4, 5);
      sum += __builtin_shufflevector(sum, sum, 1, 0, 3, 2, 5, 4, 7, 6);
      *distances++ = sum[0];
    }
  }
};
#endif

// Calls `work` with the kernels for `simd`, and compiled for it.
template <typename Work>
void WithKernels([[maybe_unused]] Simd simd, const Work& work) {
#if defined(__x86_64__)
  if (simd >= Simd::kAvx2) return CompiledForAvx2([&] { work(Avx2Kernels()); });
#endif
  work(PortableKernels());
}

// Cosines down and across the 4x4 cells, times waves round the 8 directions. These vary most in
// photographs, and hold four fifths of the variance. Weights are in 128ths.
ByteTile<kDescriptorSize> SketchBasis() {
  // Each is its digits: half periods down, half periods across, and the wave, which is 2n - 1 for
  // the cosine of n periods and 2n for their sine.
  constexpr std::array<int, kSketchSize> kWaves = {
      1,   11,  3,   2,   102, 21, 31,  4,   13,  0,   202, 10,  12,  103, 112, 14,
      104, 111, 101, 212, 23,  5,  121, 302, 122, 114, 7,   100, 113, 15,  20,  22};
  constexpr double kPi = std::numbers::pi;
  ByteTile<kDescriptorSize> basis;
  for (int column = 0; column < kSketchSize; ++column) {
    const int down = kWaves[column] / 100;
    const int across = kWaves[column] / 10 % 10;
    const int wave = kWaves[column] % 10;
    const int periods = (wave + 1) / 2;
    Eigen::Array<double, kDescriptorSize, 1> weights;
    for (int i = 0; i < kDescriptorSize; ++i) {
      const int cell_row = i / 32;
      const int cell_column = i / 8 % 4;
      const double angle = periods * (i % 8) * kPi / 4;
      weights[i] = std::cos(down * (cell_row + 0.5) * kPi / 4) *
                   std::cos(across * (cell_column + 0.5) * kPi / 4) *
                   (wave > 0 && wave % 2 == 0 ? std::sin(angle) : std::cos(angle));
    }
    weights = (weights * 128 / weights.matrix().norm()).round();
    std::array<std::int8_t, kDescriptorSize> rounded;
    for (int i = 0; i < kDescriptorSize; ++i) rounded[i] = static_cast<std::int8_t>(weights[i]);
    basis.Set(column, rounded);
    // Half a unit rounds. The plain sum is large in every descriptor, and is taken from there.
    basis.offsets[column] = static_cast<std::int16_t>(128 - (kWaves[column] == 0 ? 100 * 256 : 0));
  }
  return basis;
}

// The least of the classes' greatest sums.
std::int16_t BarOfShortlist(std::span<const Sums> sums, Shortlist length) {
  Sums greatest = sums[0];
  for (const Sums& tile : sums) {
    for (size_t i = 0; i < kTileColumns; ++i)
      greatest[i] = tile[i] > greatest[i] ? tile[i] : greatest[i];
  }
  if (length == Shortlist::kLong) return *std::ranges::min_element(greatest);
  std::array<std::int16_t, kClasses> of_class;
  std::copy_n(greatest.begin(), kClasses, of_class.begin());
#pragma GCC unroll 8
  for (size_t first = kClasses; first < kTileColumns; first += kClasses) {
    for (size_t i = 0; i < kClasses; ++i)
      of_class[i] = greatest[first + i] > of_class[i] ? greatest[first + i] : of_class[i];
  }
  return *std::ranges::min_element(of_class);
}

template <typename Kernels>
void AppendAbove(std::span<const Sums> sums, std::int16_t bar, std::vector<int>& columns) {
  ForEachWhere(
      sums.size(), [&](size_t tile) { return Kernels::AnyAbove(sums[tile], bar); },
      [&](size_t tile) {
        for (std::uint32_t bits = Kernels::Above(sums[tile], bar); bits != 0; bits &= bits - 1)
          columns.push_back(static_cast<int>(tile) * kTileColumns + std::countr_zero(bits));
      });
}

}  // namespace

std::vector<Sketch> SketchesOf(std::span<const Descriptor> descriptors, Simd simd) {
  static_assert(kSketchSize == kTileColumns);
  static const ByteTile<kDescriptorSize> kBasis = SketchBasis();
  const ByteTile<kDescriptorSize>& basis = kBasis;
  std::vector<Sketch> sketches(descriptors.size());
  WithKernels(simd, [&]<typename Kernels>(Kernels) {
    for (size_t first = 0; first < descriptors.size(); first += kTileRows) {
      std::array<Sums, kTileRows> sums;
      Kernels::Multiply(Rows<kDescriptorSize>(descriptors.subspan(first)), basis, sums.data(), 1);
      for (size_t i = first; i < std::min(first + kTileRows, descriptors.size()); ++i) {
        Sketch sketch;
        for (size_t k = 0; k < kSketchSize; ++k) {
          const int entry = sums[i - first][k] >> 8;
          sketch[k] = static_cast<std::int8_t>(std::max(-kMaxEntry, std::min(kMaxEntry, entry)));
        }
        sketches[i] = sketch;
      }
    }
  });
  return sketches;
}

// A sum is a.b - |b|^2 / 2, which grows as b nears a.
SketchTable::SketchTable(std::span<const Sketch> sketches, Simd simd)
    : simd_(simd),
      size_(static_cast<int>(sketches.size())),
      tiles_((sketches.size() + kTileColumns - 1) / kTileColumns) {
  for (int index = 0; index < size_; ++index) {
    const Sketch sketch = sketches[index];
    ByteTile<kSketchSize>& tile = tiles_[index / kTileColumns];
    tile.Set(index % kTileColumns, sketch);
    int squares = 0;
    for (const std::int8_t entry : sketch) squares += entry * entry;
    tile.offsets[index % kTileColumns] = static_cast<std::int16_t>(-squares / 2);
  }
}

SketchTable::Shortlists SketchTable::Nearest(std::span<const Sketch> queries,
                                             Shortlist length) const {
  constexpr std::int16_t kNever = std::numeric_limits<std::int16_t>::min();
  Shortlists lists;
  const size_t stride = tiles_.size();
  if (stride == 0) return {.indices = {}, .ends = std::vector<size_t>(queries.size(), 0)};
  lists.ends.reserve(queries.size());
  lists.indices.reserve(queries.size() * 3 * kClasses);
  std::vector<Sums> sums(kTileRows * stride);
  WithKernels(simd_, [&]<typename Kernels>(Kernels) {
    for (size_t first = 0; first < queries.size(); first += kTileRows) {
      const Rows<kSketchSize> rows(queries.subspan(first));
      for (size_t i = 0; i < stride; ++i) Kernels::Multiply(rows, tiles_[i], &sums[i], stride);
      for (size_t row = 0; row < std::min(kTileRows, queries.size() - first); ++row) {
        const std::span<Sums> own = std::span(sums).subspan(row * stride, stride);
        std::fill(own.back().begin() + (size_ - 1) % kTileColumns + 1, own.back().end(), kNever);
        const auto bar =
            static_cast<std::int16_t>(std::max<int>(kNever, BarOfShortlist(own, length) - 1));
        AppendAbove<Kernels>(own, bar, lists.indices);
        lists.ends.push_back(lists.indices.size());
      }
    }
  });
  return lists;
}

void SquaredDistances(const Descriptor& query, std::span<const Descriptor> descriptors,
                      std::span<const int> indices, int* distances, [[maybe_unused]] Simd simd) {
#if defined(__x86_64__)
  if (simd >= Simd::kAvx2)
    return Avx2Kernels::Distances(query, descriptors.data(), indices, distances);
#endif
  for (const int index : indices) *distances++ = SquaredDistance(query, descriptors[index]);
}

}  // namespace ekfsfm
