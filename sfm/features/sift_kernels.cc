#include "sfm/features/sift_kernels.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sfm/features/sift_kernels.cc"
#include <hwy/foreach_target.h>
// Highway needs this order.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ekfsfm::sift::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 16>;
using Floats = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

// A patch is kSide x kSide gradients, from samples that reach one further on each side.
constexpr int kSide = 16;
constexpr int kSampleSide = kSide + 2;
constexpr int kSamples = (kSampleSide * kSampleSide + 15) / 16 * 16;
constexpr int kCells = 4;
constexpr int kBins = 8;

template <int Radius>
void BlurStripWith(const Blur& blur, const float* const* in, float* const* scratch,
                   float* const* out, int width) {
  std::array<Floats, Radius + 1> weights;
  for (int i = 0; i <= Radius; ++i) weights[i] = hn::Set(kTag, blur.weights[i]);

  // Each loaded row feeds every row of the strip, which keeps this pass off the cache's limit.
  for (int x = 0; x < width; x += kLanes) {
    std::array<Floats, kStripRows> sums;
    sums.fill(hn::Zero(kTag));
#pragma GCC unroll 24
    for (int row = 0; row < 2 * Radius + kStripRows; ++row) {
      const Floats pixels = hn::LoadU(kTag, in[row] + x);
#pragma GCC unroll 4
      for (int i = 0; i < kStripRows; ++i) {
        const int distance = std::abs(row - Radius - i);
        if (distance <= Radius) sums[i] = hn::MulAdd(pixels, weights[distance], sums[i]);
      }
    }
    for (int i = 0; i < kStripRows; ++i) hn::StoreU(sums[i], kTag, scratch[i] + x);
  }
  for (int i = 0; i < kStripRows; ++i) {
    float* row = scratch[i];
    float* target = out[i];
    std::fill(row - Radius, row, row[0]);
    std::fill(row + width, row + width + Radius, row[width - 1]);
    for (int x = 0; x < width; x += kLanes) {
      Floats sum = hn::LoadU(kTag, row + x) * weights[0];
#pragma GCC unroll 10
      for (int k = 1; k <= Radius; ++k) {
        const Floats pair = hn::LoadU(kTag, row + x - k) + hn::LoadU(kTag, row + x + k);
        sum = hn::MulAdd(pair, weights[k], sum);
      }
      hn::StoreU(sum, kTag, target + x);
    }
  }
}

void BlurStripKernel(const Blur& blur, const float* const* in, float* const* scratch,
                     float* const* out, int width) {
  switch (blur.radius) {
    case 4: return BlurStripWith<4>(blur, in, scratch, out, width);
    case 5: return BlurStripWith<5>(blur, in, scratch, out, width);
    case 7: return BlurStripWith<7>(blur, in, scratch, out, width);
    case 8: return BlurStripWith<8>(blur, in, scratch, out, width);
    default: return BlurStripWith<kMaxBlurRadius>(blur, in, scratch, out, width);
  }
}

void SubtractRowsKernel(const float* from, const float* row, float* difference, int width) {
  for (int x = 0; x < width; x += kLanes) {
    hn::StoreU(hn::LoadU(kTag, from + x) - hn::LoadU(kTag, row + x), kTag, difference + x);
  }
}

struct Range {
  Floats low;
  Floats high;
};

HWY_INLINE Range RangeOfThree(const Range& a, const Range& b, const Range& c) {
  return {hn::Min(hn::Min(a.low, b.low), c.low), hn::Max(hn::Max(a.high, b.high), c.high)};
}

// The search's vectors let ties through, and this settles them.
HWY_INLINE bool IsStrictExtremum(const float* const* nine_rows, int column, float threshold) {
  const float value = nine_rows[4][column];
  int equals = 0;
  for (int row = 0; row < 9; ++row) {
    for (int x = column - 1; x <= column + 1; ++x) equals += nine_rows[row][x] == value ? 1 : 0;
  }
  return equals == 1 && std::abs(value) > threshold;
}

// The least and greatest of each column's 3 rows x 3 levels and the threshold, for a run of
// columns.
struct ColumnRanges {
  static constexpr int kColumns = 512;
  using Row = std::array<float, kColumns + 2 * kLanes>;

  // Index i holds column `first` - kLanes + i.
  HWY_INLINE void Fill(const DifferenceRows& rows, int first, int end, float threshold) {
    for (int x = first - kLanes, i = 0; x <= end; x += kLanes, i += kLanes) {
      std::array<Range, kScales + 2> of_level;
      for (int level = 0; level < kScales + 2; ++level) {
        std::array<Floats, 3> values;
        for (int row = 0; row < 3; ++row) values[row] = hn::LoadU(kTag, rows[3 * level + row] + x);
        of_level[level] =
            RangeOfThree({values[0], values[0]}, {values[1], values[1]}, {values[2], values[2]});
      }
      for (int level = 0; level < kScales; ++level) {
        const Range range = RangeOfThree(of_level[level], of_level[level + 1], of_level[level + 2]);
        hn::StoreU(hn::Min(range.low, hn::Set(kTag, -threshold)), kTag, &low[level][i]);
        hn::StoreU(hn::Max(range.high, hn::Set(kTag, threshold)), kTag, &high[level][i]);
      }
    }
  }

  [[nodiscard]] HWY_INLINE Range At(int level, int i) const {
    return {hn::LoadU(kTag, &low[level][i]), hn::LoadU(kTag, &high[level][i])};
  }

  alignas(64) std::array<Row, kScales> low;
  alignas(64) std::array<Row, kScales> high;
};

// Down the columns first and along the row after, so that the levels share their loads.
void FindExtremaKernel(const DifferenceRows& rows, int begin, int end, float threshold,
                       ColumnsByLevel& columns) {
  ColumnRanges ranges;
  for (int first = 0; first < end; first += ColumnRanges::kColumns) {
    const int last = std::min(first + ColumnRanges::kColumns, (end + kLanes - 1) / kLanes * kLanes);
    ranges.Fill(rows, first, last, threshold);
    for (int level = 0; level < kScales; ++level) {
      const float* const* nine_rows = &rows[3 * level];
      for (int x = first, i = kLanes; x < last; x += kLanes, i += kLanes) {
        const Floats value = hn::LoadU(kTag, nine_rows[4] + x);
        const Range around =
            RangeOfThree(ranges.At(level, i - 1), ranges.At(level, i), ranges.At(level, i + 1));
        const auto is_extreme = hn::Or(value == around.low, value == around.high);
        if (hn::AllFalse(kTag, is_extreme)) continue;
        std::array<std::uint8_t, 8> bits = {};
        hn::StoreMaskBits(kTag, is_extreme, bits.data());
        for (unsigned lanes = bits[0] | (bits[1] << 8); lanes != 0; lanes &= lanes - 1) {
          const int column = x + __builtin_ctz(lanes);
          if (column >= begin && column < end && IsStrictExtremum(nine_rows, column, threshold))
            columns[level].push_back(column);
        }
      }
    }
  }
}

struct SampleGrid {
  constexpr SampleGrid() {
    for (int i = 0; i < kSampleSide * kSampleSide; ++i) {
      const int row = i / kSampleSide;
      x[i] = static_cast<float>(i % kSampleSide) - (kSampleSide - 1) / 2.F;
      y[i] = static_cast<float>(row) - (kSampleSide - 1) / 2.F;
    }
  }
  std::array<float, kSamples> x = {};
  std::array<float, kSamples> y = {};
};
constexpr SampleGrid kGrid;
using Samples = std::array<float, kSamples>;

// Between each indexed pixel and the next, at the fraction `right`.
HWY_INLINE Floats InterpolateInRow(const float* pixels, hn::Vec<hn::RebindToSigned<Tag>> index,
                                   Floats right) {
#if HWY_TARGET == HWY_SCALAR
  const Floats near = hn::GatherIndex(kTag, pixels, index);
  const Floats far = hn::GatherIndex(kTag, pixels + 1, index);
#else
  // A gather costs by the lane, so each lane fetches both pixels.
  const hn::Repartition<std::uint64_t, Tag> pairs;
  const auto gather = [&](hn::Vec<decltype(pairs)> at) HWY_ATTR {
    const auto bytes = hn::BitCast(hn::RebindToSigned<decltype(pairs)>(), hn::ShiftLeft<2>(at));
    return hn::BitCast(
        kTag, hn::GatherOffset(pairs, reinterpret_cast<const std::uint64_t*>(pixels), bytes));
  };
  const Floats of_even_lanes =
      gather(hn::And(hn::BitCast(pairs, index), hn::Set(pairs, 0xFFFFFFFF)));
  const Floats of_odd_lanes = gather(hn::ShiftRight<32>(hn::BitCast(pairs, index)));
  const Floats near = hn::OddEven(hn::DupEven(of_odd_lanes), of_even_lanes);
  const Floats far = hn::OddEven(of_odd_lanes, hn::DupOdd(of_even_lanes));
#endif
  return hn::MulAdd(right, far - near, near);
}

// Resampling the patch in its own frame gives every keypoint the same work and the same weights.
HWY_INLINE void SamplePatch(const PlaneView& plane, const Patch& patch, float spacing,
                            Samples& samples) {
  const hn::RebindToSigned<Tag> integers;
  const Floats along = hn::Set(kTag, spacing * patch.scale * std::cos(patch.angle));
  const Floats across = hn::Set(kTag, spacing * patch.scale * std::sin(patch.angle));
  const Floats max_x = hn::Set(kTag, static_cast<float>(plane.width) - 1.01F);
  const Floats max_y = hn::Set(kTag, static_cast<float>(plane.height) - 1.01F);
  for (int i = 0; i < kSamples; i += kLanes) {
    const Floats u = hn::LoadU(kTag, &kGrid.x[i]);
    const Floats v = hn::LoadU(kTag, &kGrid.y[i]);
    const Floats x =
        hn::Clamp(hn::Set(kTag, patch.x) + u * along - v * across, hn::Zero(kTag), max_x);
    const Floats y =
        hn::Clamp(hn::Set(kTag, patch.y) + u * across + v * along, hn::Zero(kTag), max_y);
    const auto column = hn::ConvertTo(integers, x);
    const auto row = hn::ConvertTo(integers, y);
    const auto index = row * hn::Set(integers, plane.stride) + column;
    const Floats right = x - hn::ConvertTo(kTag, column);
    const Floats top = InterpolateInRow(plane.pixels, index, right);
    const Floats low = InterpolateInRow(plane.pixels + plane.stride, index, right);
    hn::StoreU(hn::MulAdd(y - hn::ConvertTo(kTag, row), low - top, top), kTag, &samples[i]);
  }
}

struct Gradients {
  Floats magnitude;
  Floats turns;  // In [0, 1].
};

HWY_INLINE Gradients GradientsAt(const Samples& samples, int row, int column) {
  const float* at = &samples[(row + 1) * kSampleSide + column + 1];
  const Floats dx = hn::LoadU(kTag, at + 1) - hn::LoadU(kTag, at - 1);
  const Floats dy = hn::LoadU(kTag, at + kSampleSide) - hn::LoadU(kTag, at - kSampleSide);
  const Floats larger = hn::Max(hn::Max(hn::Abs(dx), hn::Abs(dy)), hn::Set(kTag, 1e-12F));
  const Floats ratio = hn::Min(hn::Abs(dx), hn::Abs(dy)) / larger;
  // atan(r) / 2 pi on [0, 1], good to a quarter of a degree.
  Floats turns = ratio * hn::NegMulAdd(ratio, hn::Set(kTag, 0.0435F), hn::Set(kTag, 0.1685F));
  turns = hn::IfThenElse(hn::Abs(dy) > hn::Abs(dx), hn::Set(kTag, 0.25F) - turns, turns);
  turns = hn::IfThenElse(dx < hn::Zero(kTag), hn::Set(kTag, 0.5F) - turns, turns);
  turns = hn::IfThenElse(dy < hn::Zero(kTag), hn::Set(kTag, 1.F) - turns, turns);
  return {hn::Sqrt(hn::MulAdd(dx, dx, dy * dy)), turns};
}

using Window = std::array<float, kSide>;

Window GaussianWindow(float sigma) {
  Window window;
  for (int i = 0; i < kSide; ++i) {
    const float offset = (static_cast<float>(i) - (kSide - 1) / 2.F) / sigma;
    window[i] = std::exp(-offset * offset / 2);
  }
  return window;
}

void OrientationHistogramKernel(const PlaneView& plane, const Patch& patch, float* histogram) {
  constexpr float kSpacing = 0.55F;  // In keypoint scales.
  static const Window kWindow = GaussianWindow(1.5F / kSpacing);
  Samples samples;
  SamplePatch(plane, patch, kSpacing, samples);
  std::array<std::array<float, kSide>, kSide> weights;
  std::array<std::array<float, kSide>, kSide> bins;
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; column += kLanes) {
      const Gradients gradients = GradientsAt(samples, row, column);
      const Floats window = hn::LoadU(kTag, &kWindow[column]) * hn::Set(kTag, kWindow[row]);
      hn::StoreU(gradients.magnitude * window, kTag, &weights[row][column]);
      hn::StoreU(hn::MulAdd(gradients.turns, hn::Set(kTag, kOrientationBins), hn::Set(kTag, 0.5F)),
                 kTag, &bins[row][column]);
    }
  }
  // Neighbours share a bin, so separate histograms keep their additions from queueing.
  std::array<std::array<float, kOrientationBins + 1>, 4> partial = {};
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column) {
      partial[column % 4][static_cast<int>(bins[row][column])] += weights[row][column];
    }
  }
  std::fill_n(histogram, kOrientationBins, 0.F);
  for (const auto& part : partial) {
    for (int bin = 0; bin < kOrientationBins; ++bin) histogram[bin] += part[bin];
    histogram[0] += part[kOrientationBins];
  }
}

// Each cell's share of each row or column of the patch, under the Gaussian window.
std::array<Window, kCells> CellWindows() {
  constexpr float kCellWidth = 3.6F;
  const Window gaussian = GaussianWindow(2 * kCellWidth);
  std::array<Window, kCells> windows;
  for (int cell = 0; cell < kCells; ++cell) {
    const float centre = (kSide - 1) / 2.F + (static_cast<float>(cell) - 1.5F) * kCellWidth;
    for (int i = 0; i < kSide; ++i) {
      const float share = 1 - std::abs(static_cast<float>(i) - centre) / kCellWidth;
      windows[cell][i] = std::max(0.F, share) * gaussian[i];
    }
  }
  return windows;
}

void GradientHistogramsKernel(const PlaneView& plane, const Patch& patch, float* histograms) {
  constexpr float kSpacing = 3 / 3.6F;  // A cell is three keypoint scales wide.
  static const std::array<Window, kCells> kWindows = CellWindows();
  Samples samples;
  SamplePatch(plane, patch, kSpacing, samples);

  std::array<std::array<Window, kBins>, kCells> columns = {};
  for (int column = 0; column < kSide; column += kLanes) {
    std::array<Gradients, kSide> gradients;
    for (int row = 0; row < kSide; ++row) gradients[row] = GradientsAt(samples, row, column);
    for (int bin = 0; bin < kBins; ++bin) {
      std::array<Floats, kCells> sums;
      sums.fill(hn::Zero(kTag));
      for (int row = 0; row < kSide; ++row) {
        // Full at the bin's centre and zero one bin away, round the circle.
        const Floats offset = hn::MulSub(gradients[row].turns, hn::Set(kTag, kBins),
                                         hn::Set(kTag, static_cast<float>(bin)));
        const Floats from_opposite = hn::Abs(hn::Abs(offset) - hn::Set(kTag, kBins / 2.F));
        const Floats share =
            hn::Max(from_opposite - hn::Set(kTag, kBins / 2.F - 1), hn::Zero(kTag)) *
            gradients[row].magnitude;
        for (int cell = 0; cell < kCells; ++cell) {
          sums[cell] = hn::MulAdd(share, hn::Set(kTag, kWindows[cell][row]), sums[cell]);
        }
      }
      for (int cell = 0; cell < kCells; ++cell)
        hn::StoreU(sums[cell], kTag, &columns[cell][bin][column]);
    }
  }
  for (const auto& cell_row : columns) {
    for (const Window& window : kWindows) {
      for (const Window& bin : cell_row) {
        Floats sum = hn::Zero(kTag);
        for (int i = 0; i < kSide; i += kLanes) {
          sum = hn::MulAdd(hn::LoadU(kTag, &bin[i]), hn::LoadU(kTag, &window[i]), sum);
        }
        *histograms++ = hn::GetLane(hn::SumOfLanes(kTag, sum));
      }
    }
  }
}

void ToRootSiftKernel(const float* histograms, Descriptor& descriptor) {
  Floats sum = hn::Zero(kTag);
  for (int i = 0; i < kDescriptorSize; i += kLanes) {
    sum = hn::MulAdd(hn::LoadU(kTag, histograms + i), hn::LoadU(kTag, histograms + i), sum);
  }
  const Floats cap = hn::Set(kTag, 0.2F) * hn::Sqrt(hn::SumOfLanes(kTag, sum));
  sum = hn::Set(kTag, 1e-20F);
  for (int i = 0; i < kDescriptorSize; i += kLanes)
    sum += hn::Min(hn::LoadU(kTag, histograms + i), cap);
  const Floats gain = hn::Set(kTag, kDescriptorNorm * kDescriptorNorm) / hn::SumOfLanes(kTag, sum);
  const hn::Rebind<std::uint8_t, Tag> bytes;
  for (int i = 0; i < kDescriptorSize; i += kLanes) {
    const Floats root = hn::Sqrt(hn::Min(hn::LoadU(kTag, histograms + i), cap) * gain);
    hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(hn::Min(root, hn::Set(kTag, 127)))), bytes,
               &descriptor[i]);
  }
}

}  // namespace ekfsfm::sift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ekfsfm::sift {

HWY_EXPORT(BlurStripKernel);
HWY_EXPORT(SubtractRowsKernel);
HWY_EXPORT(FindExtremaKernel);
HWY_EXPORT(OrientationHistogramKernel);
HWY_EXPORT(GradientHistogramsKernel);
HWY_EXPORT(ToRootSiftKernel);

Blur::Blur(double sigma) : radius(kMaxBlurRadius) {
  // The smallest compiled radius that holds 3.2 sigma.
  for (const int compiled : {8, 7, 5, 4}) {
    if (compiled >= 3.2 * sigma) radius = compiled;
  }
  float sum = -1;
  for (int i = 0; i <= radius; ++i) {
    weights[i] = static_cast<float>(std::exp(-i * i / (2 * sigma * sigma)));
    sum += 2 * weights[i];
  }
  for (float& weight : weights) weight /= sum;
}

void BlurStrip(const Blur& blur, const float* const* in, float* const* scratch, float* const* out,
               int width) {
  HWY_DYNAMIC_DISPATCH(BlurStripKernel)(blur, in, scratch, out, width);
}

void SubtractRows(const float* from, const float* row, float* difference, int width) {
  HWY_DYNAMIC_DISPATCH(SubtractRowsKernel)(from, row, difference, width);
}

void FindExtrema(const DifferenceRows& rows, int begin, int end, float threshold,
                 ColumnsByLevel& columns) {
  for (std::vector<int>& of_level : columns) of_level.clear();
  HWY_DYNAMIC_DISPATCH(FindExtremaKernel)(rows, begin, end, threshold, columns);
}

void OrientationHistogram(const PlaneView& plane, const Patch& patch, float* histogram) {
  HWY_DYNAMIC_DISPATCH(OrientationHistogramKernel)(plane, patch, histogram);
}

void GradientHistograms(const PlaneView& plane, const Patch& patch, float* histograms) {
  HWY_DYNAMIC_DISPATCH(GradientHistogramsKernel)(plane, patch, histograms);
}

void ToRootSift(const float* histograms, Descriptor& descriptor) {
  HWY_DYNAMIC_DISPATCH(ToRootSiftKernel)(histograms, descriptor);
}

}  // namespace ekfsfm::sift
#endif
