#pragma once

#if defined(__x86_64__)
#include <immintrin.h>

#include "sfm/matching/portable_kernels.h"

namespace ekfsfm::tiles {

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

}  // namespace ekfsfm::tiles
#endif
