#include "sfm/features/pyramid_kernels.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "sfm/features/kernel_choice.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sfm/features/pyramid_kernels.cc"
#include <hwy/foreach_target.h>
// Highway needs this order.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ekfsfm::sift::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using ShadeTag = hn::CappedTag<Shade, 32>;
using Shades = hn::Vec<ShadeTag>;
constexpr ShadeTag kShades;
constexpr hn::RebindToSigned<ShadeTag> kDifferences;
using Differences = hn::Vec<decltype(kDifferences)>;
constexpr int kShadeLanes = static_cast<int>(hn::MaxLanes(kShades));

template <int Taps>
void BlurRowWith(const Blur& blur, const TapRows& rows, Shade* scratch, Shade* out, int width) {
  std::array<Shades, Taps + 1> weights;
  for (int i = 0; i <= Taps; ++i) weights[i] = hn::Set(kShades, blur.weights[i]);
  // Each product is rounded down.
  const Shades rounding = hn::Set(kShades, (Taps + 1) / 2);
  const auto pass = [&](const TapRows in, Shade* to) HWY_ATTR {
    for (int x = 0; x < width; x += kShadeLanes) {
      Shades sum = rounding + hn::MulHigh(hn::LoadU(kShades, in[Taps] + x), weights[0]);
      for (int i = 1; i <= Taps; ++i) {
        const Shades pair = hn::AverageRound(hn::LoadU(kShades, in[Taps - i] + x),
                                             hn::LoadU(kShades, in[Taps + i] + x));
        sum += hn::MulHigh(pair, weights[i]);
      }
      hn::StoreU(sum, kShades, to + x);
    }
  };
  pass(rows, scratch);
  std::fill(scratch - blur.Reach(), scratch, scratch[0]);
  std::fill_n(scratch + width, blur.Reach(), scratch[width - 1]);
  TapRows shifted = {};
  for (int i = -Taps; i <= Taps; ++i) shifted[Taps + i] = scratch + std::ptrdiff_t{i} * blur.step;
  pass(shifted, out);
}

void BlurRowKernel(const Blur& blur, const TapRows& in, Shade* scratch, Shade* out, int width) {
  switch (blur.taps) {
    case 2: return BlurRowWith<2>(blur, in, scratch, out, width);
    case 3: return BlurRowWith<3>(blur, in, scratch, out, width);
    default: return BlurRowWith<kMaxBlurTaps>(blur, in, scratch, out, width);
  }
}

// Plain loops, which the compiler vectorises for each target.
void DoubleRowKernel(const std::uint8_t* __restrict near, const std::uint8_t* __restrict far,
                     Shade* __restrict mixed, Shade* __restrict out, int width) {
  constexpr int kGain = kShadesPerGreyLevel / 16;
  for (int x = 0; x < width; ++x) mixed[x] = static_cast<Shade>((3 * near[x] + far[x]) * kGain);
  mixed[-1] = mixed[0];
  mixed[width] = mixed[width - 1];
  for (std::ptrdiff_t x = 0; x < width; ++x) {
    out[2 * x] = static_cast<Shade>(3 * mixed[x] + mixed[x - 1]);
    out[2 * x + 1] = static_cast<Shade>(3 * mixed[x] + mixed[x + 1]);
  }
}

void SubtractLevelsKernel(const std::array<const Shade*, kLevels> rows,
                          const std::array<Difference*, kLevels - 1> differences, int width) {
  for (int x = 0; x < width; x += kShadeLanes) {
    Shades finer = hn::LoadU(kShades, rows[0] + x);
    for (int level = 1; level < kLevels; ++level) {
      const Shades coarser = hn::LoadU(kShades, rows[level] + x);
      hn::StoreU(hn::BitCast(kDifferences, coarser - finer), kDifferences,
                 differences[level - 1] + x);
      finer = coarser;
    }
  }
}

struct Bounds {
  Differences low;
  Differences high;

  HWY_INLINE void Include(const Bounds& other) {
    low = hn::Min(low, other.low);
    high = hn::Max(high, other.high);
  }
  HWY_INLINE void Include(const Difference* at) {
    const Differences value = hn::LoadU(kDifferences, at);
    Include({value, value});
  }
};

HWY_INLINE Bounds BoundsOf(Difference threshold) {
  return {hn::Set(kDifferences, static_cast<Difference>(-threshold)),
          hn::Set(kDifferences, threshold)};
}

// A bit for each lane from column `x` on that is an extremum in the middle of the nine rows.
HWY_INLINE std::uint32_t ExtremeLanes(const Difference* const* nine_rows, int x,
                                      Difference threshold) {
  const Differences value = hn::LoadU(kDifferences, nine_rows[4] + x);
  Bounds before = BoundsOf(threshold);
  Bounds after{value, value};
  for (int row = 0; row < 4; ++row) {
    for (int column = x - 1; column <= x + 1; ++column) {
      before.Include(nine_rows[row] + column);
      after.Include(nine_rows[8 - row] + column);
    }
  }
  before.Include(nine_rows[4] + x - 1);
  after.Include(nine_rows[4] + x + 1);
  std::array<std::uint8_t, 8> bits = {};
  hn::StoreMaskBits(kDifferences,
                    hn::Or(hn::And(value > before.high, value == after.high),
                           hn::And(value < before.low, value == after.low)),
                    bits.data());
  return bits[0] | bits[1] << 8 | bits[2] << 16 | static_cast<std::uint32_t>(bits[3]) << 24;
}

// Each has a bit of a word.
constexpr int kVectorsPerRun = 32;

// For a run of columns and one vector more on each side: the bounds of the nine values above and
// below each pixel of an inner level, in its own and the two neighbouring levels.
struct ColumnBounds {
  using Run = std::array<Difference, size_t{kVectorsPerRun + 2} * kShadeLanes>;

  HWY_INLINE void Find(const DifferenceRows rows, int first, int last, Difference threshold) {
    for (int x = first - kShadeLanes, i = 0; x < last + kShadeLanes;
         x += kShadeLanes, i += kShadeLanes) {
      std::array<Bounds, kScales + 2> own;
      for (size_t level = 0; level < own.size(); ++level) {
        own[level].low = own[level].high = hn::LoadU(kDifferences, rows[3 * level] + x);
        own[level].Include(rows[3 * level + 1] + x);
        own[level].Include(rows[3 * level + 2] + x);
      }
      // Every inner level has the middle one beside it, or is it.
      own[2].Include(BoundsOf(threshold));
      for (size_t level = 0; level < kScales; ++level) {
        Bounds all = own[level + 1];
        all.Include(own[level]);
        all.Include(own[level + 2]);
        hn::Store(all.low, kDifferences, &low[level][i]);
        hn::Store(all.high, kDifferences, &high[level][i]);
      }
    }
  }

  alignas(64) std::array<Run, kScales> low;
  alignas(64) std::array<Run, kScales> high;
};

// Few vectors hold a value that reaches the bounds of its 27. Those are marked without a branch,
// which would be mispredicted for each, and then have their ties broken.
void FindExtremaKernel(const DifferenceRows& rows, int begin, int end, Difference threshold,
                       ColumnsByLevel& columns) {
  ColumnBounds bounds;
  for (int first = 0; first < end; first += kVectorsPerRun * kShadeLanes) {
    const int last = std::min(end, first + kVectorsPerRun * kShadeLanes);
    bounds.Find(rows, first, last, threshold);
    for (int level = 0; level < kScales; ++level) {
      const Difference* const* nine_rows = &rows[3 * level];
      const Difference* middle = nine_rows[4];
      const Difference* low = &bounds.low[level][kShadeLanes];
      const Difference* high = &bounds.high[level][kShadeLanes];
      const auto at = [](const Difference* values)
                          HWY_ATTR { return hn::LoadU(kDifferences, values); };
      std::uint32_t candidates = 0;
      for (int x = first, bit = 0; x < last;
           x += kShadeLanes, low += kShadeLanes, high += kShadeLanes, ++bit) {
        const Differences value = at(middle + x);
        const auto reaches =
            hn::Or(value == hn::Min(hn::Min(at(low - 1), at(low + 1)), at(low)),
                   value == hn::Max(hn::Max(at(high - 1), at(high + 1)), at(high)));
        candidates |= static_cast<std::uint32_t>(!hn::AllFalse(kDifferences, reaches)) << bit;
      }
      for (; candidates != 0; candidates &= candidates - 1) {
        const int x = first + kShadeLanes * std::countr_zero(candidates);
        for (std::uint32_t lanes = ExtremeLanes(nine_rows, x, threshold); lanes != 0;
             lanes &= lanes - 1) {
          const int column = x + std::countr_zero(lanes);
          if (column >= begin && column < end) columns[level].push_back(column);
        }
      }
    }
  }
}

}  // namespace ekfsfm::sift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ekfsfm::sift {
namespace {

using TapWeights = std::array<double, kMaxBlurTaps + 1>;

// So few samples of a Gaussian fall short of its variance, so it is widened until they have it.
TapWeights GaussianTaps(int taps, double variance) {
  TapWeights weights = {};
  double width = variance;
  for (int round = 0; round < 20; ++round) {
    double sum = -1;
    double moment = 0;
    for (int i = 0; i <= taps; ++i) {
      weights[i] = std::exp(-i * i / (2 * width));
      sum += 2 * weights[i];
      moment += 2 * i * i * weights[i];
    }
    for (double& weight : weights) weight /= sum;
    width += variance - moment / sum;
  }
  return weights;
}

}  // namespace

Blur::Blur(double from, double to) {
  constexpr double kSigmasHeld = 2.9;
  constexpr double kMaxAliasing = 1e-3;
  const double sigma = std::sqrt(to * to - from * from);
  // Spaced taps also pass the frequencies around 2 pi / step. The image's own blur leaves
  // exp(-2 (pi joint / step)^2) of those.
  const double joint = from * sigma / to;
  step = std::max(
      1, static_cast<int>(std::numbers::pi * joint / std::sqrt(-std::log(kMaxAliasing) / 2)));
  taps = std::clamp(static_cast<int>(std::lround(kSigmasHeld * sigma / step)), 2, kMaxBlurTaps);
  const TapWeights exact = GaussianTaps(taps, sigma * sigma / (step * step));
  constexpr int kOne = 1 << 16;
  int rest = kOne;
  for (int i = 1; i <= taps; ++i) {
    weights[i] = static_cast<std::uint16_t>(std::lround(2 * exact[i] * kOne));
    rest -= weights[i];
  }
  weights[0] = static_cast<std::uint16_t>(rest);
}

void BlurRow(const Blur& blur, const TapRows& in, Shade* scratch, Shade* out, int width) {
  EKFSFM_CHOSEN(BlurRowKernel)(blur, in, scratch, out, width);
}

void DoubleRow(const std::uint8_t* near, const std::uint8_t* far, Shade* scratch, Shade* out,
               int width) {
  EKFSFM_CHOSEN(DoubleRowKernel)(near, far, scratch, out, width);
}

void SubtractLevels(const std::array<const Shade*, kLevels>& rows,
                    const std::array<Difference*, kLevels - 1>& differences, int width) {
  EKFSFM_CHOSEN(SubtractLevelsKernel)(rows, differences, width);
}

void FindExtrema(const DifferenceRows& rows, int begin, int end, Difference threshold,
                 ColumnsByLevel& columns) {
  for (std::vector<int>& of_level : columns) of_level.clear();
  EKFSFM_CHOSEN(FindExtremaKernel)(rows, begin, end, threshold, columns);
}

}  // namespace ekfsfm::sift
#endif
