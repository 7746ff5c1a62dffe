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
struct Weights {
  HWY_INLINE explicit Weights(const Blur& blur) {
    for (int i = 0; i <= Taps; ++i) of_tap[i] = hn::Set(kShades, blur.weights[i]);
  }

  // `at` gives the values at a tap, which it takes as a std::integral_constant.
  template <int Tap = Taps, typename At>
  [[nodiscard]] HWY_INLINE Shades Sum(const At& at) const {
    using std::integral_constant;
    if constexpr (Tap == 0) {
      // Each product is rounded down.
      return hn::Set(kShades, (Taps + 1) / 2) +
             hn::MulHigh(at(integral_constant<int, 0>()), of_tap[0]);
    } else {
      const Shades pair =
          hn::AverageRound(at(integral_constant<int, -Tap>()), at(integral_constant<int, Tap>()));
      return Sum<Tap - 1>(at) + hn::MulHigh(pair, of_tap[Tap]);
    }
  }

  [[nodiscard]] HWY_INLINE Shades SumDown(const TapRows& rows, std::ptrdiff_t x) const {
    return Sum([&](int tap) HWY_ATTR { return hn::LoadU(kShades, rows[Taps + tap] + x); });
  }

  std::array<Shades, Taps + 1> of_tap;
};

template <int Taps>
void BlurInTwoPasses(const Blur& blur, const TapRows& rows, Shade* scratch, Shade* out, int width) {
  const Weights<Taps> weights(blur);
  const auto pass = [&](const TapRows in, Shade* to) HWY_ATTR {
    for (int x = 0; x < width; x += kShadeLanes)
      hn::StoreU(weights.SumDown(in, x), kShades, to + x);
  };
  pass(rows, scratch);
  std::fill(scratch - blur.Reach(), scratch, scratch[0]);
  std::fill_n(scratch + width, blur.Reach(), scratch[width - 1]);
  TapRows shifted = {};
  for (int i = -Taps; i <= Taps; ++i) shifted[Taps + i] = scratch + std::ptrdiff_t{i} * blur.step;
  pass(shifted, out);
}

#if HWY_TARGET == HWY_AVX2
// A vector on its way along a row, with half of the one on each side. Shifting these is quicker
// than loading between two vectors, which takes two loads' time.
class SlidingWindow {
 public:
  // Advance() then makes `first` the middle.
  HWY_INLINE SlidingWindow(Shades before, Shades first)
      : right_(hn::ConcatLowerUpper(kShades, first, before)), next_(first) {}

  HWY_INLINE void Advance(Shades next) {
    left_ = right_;
    middle_ = next_;
    right_ = hn::ConcatLowerUpper(kShades, next, middle_);
    next_ = next;
  }

  template <int Shift>
  [[nodiscard]] HWY_INLINE Shades At() const {
    if constexpr (Shift == 0) {
      return middle_;
    } else if constexpr (2 * Shift == kShadeLanes || 2 * Shift == -kShadeLanes) {
      return Shift > 0 ? right_ : left_;
    } else if constexpr (Shift > 0) {
      return hn::CombineShiftRightBytes<2 * Shift>(kShades, right_, middle_);
    } else {
      return hn::CombineShiftRightBytes<kShadeLanes + 2 * Shift>(kShades, middle_, left_);
    }
  }

 private:
  Shades left_ = hn::Zero(kShades);
  Shades middle_ = hn::Zero(kShades);
  Shades right_;
  Shades next_;
};

// Does nothing, and returns false, unless the blur has these taps.
template <int Taps, int Step>
bool BlurInOnePass(const Blur& blur, const TapRows& tap_rows, Shade* out, int width) {
  if (blur.taps != Taps || blur.step != Step || width < kShadeLanes) return false;
  const TapRows rows = tap_rows;
  const Weights<Taps> weights(blur);
  const Shades first = weights.SumDown(rows, 0);
  SlidingWindow window(hn::Set(kShades, hn::GetLane(first)), first);
  std::ptrdiff_t x = 0;
  const auto write = [&](Shades next) HWY_ATTR {
    window.Advance(next);
    hn::StoreU(
        weights.Sum([&](auto tap) HWY_ATTR { return window.At<Step* decltype(tap)::value>(); }),
        kShades, out + x);
  };
  for (; x + std::ptrdiff_t{2} * kShadeLanes <= width; x += kShadeLanes)
    write(weights.SumDown(rows, x + kShadeLanes));
  const Shades last = hn::Set(kShades, hn::GetLane(weights.SumDown(rows, width - 1)));
  for (; x < width; x += kShadeLanes) {
    const auto inside = hn::FirstN(kShades, std::max<std::ptrdiff_t>(0, width - x - kShadeLanes));
    write(hn::IfThenElse(inside, weights.SumDown(rows, x + kShadeLanes), last));
  }
  return true;
}
#endif

void BlurRowKernel(const Blur& blur, const TapRows& in, Shade* scratch, Shade* out, int width) {
#if HWY_TARGET == HWY_AVX2
  // Those of the pyramid.
  if (BlurInOnePass<4, 1>(blur, in, out, width) || BlurInOnePass<2, 2>(blur, in, out, width) ||
      BlurInOnePass<3, 2>(blur, in, out, width) || BlurInOnePass<2, 3>(blur, in, out, width) ||
      BlurInOnePass<2, 4>(blur, in, out, width))
    return;
#endif
  switch (blur.taps) {
    case 2: return BlurInTwoPasses<2>(blur, in, scratch, out, width);
    case 3: return BlurInTwoPasses<3>(blur, in, scratch, out, width);
    default: return BlurInTwoPasses<kMaxBlurTaps>(blur, in, scratch, out, width);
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
