#pragma once

#if defined(__aarch64__)
#include <arm_neon.h>

#include "sfm/matching/portable_kernels.h"

namespace ekfsfm::tiles {

// Only what every ARMv8 processor has, so no dot products.
struct NeonKernels {
  static constexpr size_t kLanes = 8;
  static constexpr size_t kVectors = kTileColumns / kLanes;

  template <size_t Length>
  static void Multiply(const Rows<Length>& rows, const ByteTile<Length>& tile, Sums* sums,
                       size_t stride) {
    int16x8_t totals[kTileRows][kVectors];
    for (size_t row = 0; row < kTileRows; ++row) {
      const int16x8_t start = vreinterpretq_s16_u16(vdupq_n_u16(rows.starts[row]));
      for (size_t k = 0; k < kVectors; ++k)
        totals[row][k] = vaddq_s16(vld1q_s16(&tile.offsets[k * kLanes]), start);
    }
#pragma GCC unroll 1
    for (size_t i = 0; i < Length / 2; ++i) {
      // These loads part each pair. A tile's bytes are under 128, so they may be read as signed.
      const auto* bytes = reinterpret_cast<const std::int8_t*>(&tile.bytes[i]);
      const int8x16x2_t columns[2] = {vld2q_s8(bytes), vld2q_s8(bytes + kTileColumns)};
      for (size_t row = 0; row < kTileRows; ++row) {
        const int8x16x2_t factors =
            vld2q_dup_s8(reinterpret_cast<const std::int8_t*>(&rows.words[row][i]));
        for (size_t half = 0; half < 2; ++half) {
          int16x8_t& low = totals[row][2 * half];
          int16x8_t& high = totals[row][2 * half + 1];
          for (int entry = 0; entry < 2; ++entry) {
            const int8x16_t column = columns[half].val[entry];
            low = vmlal_s8(low, vget_low_s8(column), vget_low_s8(factors.val[entry]));
            high = vmlal_high_s8(high, column, factors.val[entry]);
          }
        }
      }
    }
    for (size_t row = 0; row < kTileRows; ++row) {
      for (size_t k = 0; k < kVectors; ++k)
        vst1q_s16(&sums[row * stride][k * kLanes], totals[row][k]);
    }
  }

  static bool AnyAbove(const Sums& sums, std::int16_t bar) {
    int16x8_t greatest = vld1q_s16(sums.data());
    for (size_t k = 1; k < kVectors; ++k)
      greatest = vmaxq_s16(greatest, vld1q_s16(&sums[k * kLanes]));
    return vmaxvq_s16(greatest) > bar;
  }

  static std::uint32_t Above(const Sums& sums, std::int16_t bar) {
    const uint16x8_t bit_of_lane = {1, 2, 4, 8, 16, 32, 64, 128};
    std::uint32_t bits = 0;
    for (size_t k = 0; k < kVectors; ++k) {
      const uint16x8_t is_above = vcgtq_s16(vld1q_s16(&sums[k * kLanes]), vdupq_n_s16(bar));
      bits |= std::uint32_t{vaddvq_u16(vandq_u16(is_above, bit_of_lane))} << (k * kLanes);
    }
    return bits;
  }

  static void Distances(const Descriptor& query, const Descriptor* descriptors,
                        std::span<const int> indices, int* distances) {
    constexpr size_t kBytes = sizeof(uint8x16_t);
    uint8x16_t own[kDescriptorSize / kBytes];
    for (size_t part = 0; part < std::size(own); ++part)
      own[part] = vld1q_u8(&query[part * kBytes]);
    for (const int index : indices) {
      uint32x4_t sum = vdupq_n_u32(0);
      for (size_t part = 0; part < std::size(own); ++part) {
        const uint8x16_t apart = vabdq_u8(own[part], vld1q_u8(&descriptors[index][part * kBytes]));
        // Two squares of under 128 fit in 16 bits.
        const uint16x8_t squares = vmull_u8(vget_low_u8(apart), vget_low_u8(apart));
        sum = vpadalq_u16(sum, vmlal_high_u8(squares, apart, apart));
      }
      *distances++ = static_cast<int>(vaddvq_u32(sum));
    }
  }
};

}  // namespace ekfsfm::tiles
#endif
