#include "sfm/features/patch_kernels.h"

#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>

#include "sfm/features/kernel_choice.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sfm/features/patch_kernels.cc"
#include <hwy/foreach_target.h>
// Highway needs this order.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ekfsfm::sift::HWY_NAMESPACE {

static_assert(std::endian::native == std::endian::little, "pixels and bytes are read in pairs");

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 16>;
using Floats = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr hn::RebindToSigned<Tag> kIntegers;
constexpr hn::RebindToUnsigned<Tag> kWords;
using Words = hn::Vec<decltype(kWords)>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

constexpr int kDirections = 36;

template <typename Value>
struct alignas(kLanes * sizeof(Value)) PerLane : std::array<Value, kLanes> {};

template <int Side>
using Samples = std::array<std::array<Floats, Side>, Side>;

template <typename Member>
HWY_INLINE Floats OfEach(std::span<const Patch> patches, const Member& member) {
  PerLane<float> values;
  // Spare lanes repeat the last patch.
  for (size_t i = 0; i < kLanes; ++i) values[i] = member(patches[std::min(i, patches.size() - 1)]);
  return hn::Load(kTag, values.data());
}

// Of a whole number from 0 to 2^23. Highway's conversions spend more on guarding against others.
HWY_INLINE Words ToWords(Floats whole) {
  constexpr std::uint32_t kLowestBitIsOne = 1 << 23;
  return hn::And(hn::BitCast(kWords, whole + hn::Set(kTag, kLowestBitIsOne)),
                 hn::Set(kWords, kLowestBitIsOne - 1));
}

// For `Count` lanes, the pixel at each index and the one on its right. On many processors a gather
// instruction is slower than these broadcasts and blends.
template <int Count = kLanes, typename WordTag = hn::RebindToUnsigned<Tag>>
HWY_INLINE Words PairsAt(const Shade* pixels, const std::uint32_t* indices) {
  if constexpr (Count == 1) {
    std::uint32_t pair = 0;
    std::memcpy(&pair, pixels + *indices, sizeof(pair));
    return hn::Set(kWords, pair);
  } else {
    const auto low = PairsAt<Count / 2>(pixels, indices);
    const auto high = PairsAt<Count / 2>(pixels, indices + Count / 2);
    if constexpr (Count == 2) {
      return hn::OddEven(high, low);
    } else if constexpr (Count == 4) {
      const hn::Repartition<std::uint64_t, WordTag> wide;
      return hn::BitCast(kWords, hn::OddEven(hn::BitCast(wide, high), hn::BitCast(wide, low)));
    } else if constexpr (Count == 8) {
      return hn::OddEvenBlocks(high, low);
    } else {
      return hn::IfThenElse(hn::FirstN(kWords, Count / 2), low, high);
    }
  }
}

// Between the two pixels that each lane holds, at the fraction `right`.
HWY_INLINE Floats InterpolatePairs(Words pairs, Floats right) {
  const Floats near =
      hn::ConvertTo(kTag, hn::BitCast(kIntegers, hn::And(pairs, hn::Set(kWords, 0xFFFF))));
  const Floats far = hn::ConvertTo(kTag, hn::BitCast(kIntegers, hn::ShiftRight<16>(pairs)));
  return hn::MulAdd(right, far - near, near);
}

// Asks for the rows that a patch covers, within `reach` keypoint scales.
HWY_INLINE void FetchAhead(const PlaneView& plane, const Patch& patch, float reach) {
  const auto radius = static_cast<int>(reach * patch.scale) + 1;
  const int left = std::max(0, static_cast<int>(patch.x) - radius);
  const int right = std::min(plane.width - 1, static_cast<int>(patch.x) + radius);
  const int end = std::min(plane.height, static_cast<int>(patch.y) + radius + 1);
  for (std::ptrdiff_t y = std::max(0, static_cast<int>(patch.y) - radius); y < end; ++y) {
    const Shade* row = plane.pixels + y * plane.stride;
    __builtin_prefetch(row + left, 0, 2);
    __builtin_prefetch(row + right, 0, 2);
  }
}

// Where a row of samples falls: the pixel above and to the left of each, and how far on from it.
template <int Side>
struct SampleRow {
  std::array<PerLane<std::uint32_t>, Side> indices;
  std::array<Floats, Side> right;
  std::array<Floats, Side> down;
};

// Resampling a patch in its own frame gives every keypoint the same work and the same weights.
// `spacing` is in keypoint scales. The `next` patches are fetched meanwhile.
template <int Side>
HWY_INLINE void SamplePatches(const PlaneView& plane, std::span<const Patch> patches,
                              std::span<const Patch> next, float spacing, Samples<Side>& samples) {
  const Floats along =
      OfEach(patches, [&](const Patch& one) { return spacing * one.scale * std::cos(one.angle); });
  const Floats across =
      OfEach(patches, [&](const Patch& one) { return spacing * one.scale * std::sin(one.angle); });
  const Floats centre_x = OfEach(patches, [](const Patch& one) { return one.x; });
  const Floats centre_y = OfEach(patches, [](const Patch& one) { return one.y; });
  const Floats max_x = hn::Set(kTag, static_cast<float>(plane.width) - 1.01F);
  const Floats max_y = hn::Set(kTag, static_cast<float>(plane.height) - 1.01F);
  const Words stride = hn::Set(kWords, plane.stride);
  const Shade* upper = plane.pixels;
  const Shade* lower = upper + plane.stride;
  const Floats first_offset = hn::Set(kTag, -(Side - 1) / 2.F);
  const Floats one = hn::Set(kTag, 1);
  Floats row_offset = first_offset;
  for (size_t row = 0; row < Side; ++row, row_offset += one) {
    for (size_t i = row * next.size() / Side; i < (row + 1) * next.size() / Side; ++i)
      FetchAhead(plane, next[i], spacing * Side / 2);
    const Floats row_x = hn::NegMulAdd(row_offset, across, centre_x);
    const Floats row_y = hn::MulAdd(row_offset, along, centre_y);
    SampleRow<Side> at;
    Floats offset = first_offset;
    for (int i = 0; i < Side; ++i, offset += one) {
      const Floats x = hn::Clamp(hn::MulAdd(offset, along, row_x), hn::Zero(kTag), max_x);
      const Floats y = hn::Clamp(hn::MulAdd(offset, across, row_y), hn::Zero(kTag), max_y);
      const Floats left = hn::Floor(x);
      const Floats top = hn::Floor(y);
      hn::Store(ToWords(top) * stride + ToWords(left), kWords, at.indices[i].data());
      at.right[i] = x - left;
      at.down[i] = y - top;
    }
#pragma GCC unroll 1
    for (int i = 0; i < Side; ++i) {
      const Floats top = InterpolatePairs(PairsAt(upper, at.indices[i].data()), at.right[i]);
      const Floats bottom = InterpolatePairs(PairsAt(lower, at.indices[i].data()), at.right[i]);
      samples[row][i] = hn::MulAdd(at.down[i], bottom - top, top);
    }
  }
}

struct Gradient {
  Floats x;
  Floats y;
};

// Samples reach one further on each side than the gradients.
template <int Side>
HWY_INLINE Gradient GradientAt(const Samples<Side>& samples, int row, int column) {
  return {samples[row + 1][column + 2] - samples[row + 1][column],
          samples[row + 2][column + 1] - samples[row][column + 1]};
}

// In [0, 1].
HWY_INLINE Floats TurnsOf(const Gradient& gradient) {
  const Floats x = hn::Abs(gradient.x);
  const Floats y = hn::Abs(gradient.y);
  const Floats ratio = hn::Min(x, y) / hn::Max(hn::Max(x, y), hn::Set(kTag, 1e-12F));
  // atan(r) / 2 pi on [0, 1], good to a quarter of a degree.
  Floats turns = ratio * hn::NegMulAdd(ratio, hn::Set(kTag, 0.0435F), hn::Set(kTag, 0.1685F));
  turns = hn::IfThenElse(y > x, hn::Set(kTag, 0.25F) - turns, turns);
  turns = hn::IfThenElse(gradient.x < hn::Zero(kTag), hn::Set(kTag, 0.5F) - turns, turns);
  return hn::IfThenElse(gradient.y < hn::Zero(kTag), hn::Set(kTag, 1.F) - turns, turns);
}

template <int Side>
std::array<float, Side> GaussianWindow(float sigma) {
  std::array<float, Side> window;
  for (int i = 0; i < Side; ++i) {
    const float offset = (static_cast<float>(i) - (Side - 1) / 2.F) / sigma;
    window[i] = std::exp(-offset * offset / 2);
  }
  return window;
}

// With its last bin repeated before the first, and its first after the last.
using Circle = std::array<Floats, kDirections + 2>;

// The top of the parabola through a bin and its neighbours.
HWY_INLINE float AngleOfPeak(const Circle& circle, int bin, size_t lane) {
  const auto at = [&](int step) HWY_ATTR {
    PerLane<float> values;
    hn::Store(circle[bin + 1 + step], kTag, values.data());
    return values[lane];
  };
  const float shift = (at(-1) - at(1)) / (2 * (at(-1) - 2 * at(0) + at(1)));
  return (static_cast<float>(bin) + shift) * 2 * std::numbers::pi_v<float> / kDirections;
}

HWY_INLINE void FindPeaks(const Circle& circle, std::span<Orientations> found) {
  constexpr float kCloseShare = 0.8F;
  const Floats none = hn::Zero(kTag);
  // Of the highest peak and the next.
  std::array<Floats, 2> heights = {none, none};
  std::array<Floats, 2> bins = {none, none};
  for (int bin = 0; bin < kDirections; ++bin) {
    const Floats height = circle[bin + 1];
    const auto is_peak = hn::And(height > circle[bin], height >= circle[bin + 2]);
    const auto is_first = hn::And(is_peak, height >= heights[0]);
    const auto is_second = hn::And(is_peak, height >= heights[1]);
    const auto offer = [&](Floats value, std::array<Floats, 2>& two) HWY_ATTR {
      two[1] = hn::IfThenElse(is_first, two[0], hn::IfThenElse(is_second, value, two[1]));
      two[0] = hn::IfThenElse(is_first, value, two[0]);
    };
    offer(height, heights);
    offer(hn::Set(kTag, static_cast<float>(bin)), bins);
  }
  const Floats least = hn::Set(kTag, kCloseShare) * heights[0];
  for (size_t peak = 0; peak < heights.size(); ++peak) {
    PerLane<float> bin;
    hn::Store(hn::IfThenElse(heights[peak] > least, bins[peak], hn::Set(kTag, -1)), kTag,
              bin.data());
    for (size_t lane = 0; lane < found.size(); ++lane) {
      if (peak == 0) found[lane] = {};
      if (bin[lane] < 0) continue;
      found[lane].angles[peak] = AngleOfPeak(circle, static_cast<int>(bin[lane]), lane);
      found[lane].count = static_cast<int>(peak) + 1;
    }
  }
}

HWY_INLINE void OrientLanes(const PlaneView& plane, std::span<const Patch> patches,
                            std::span<const Patch> next, Orientations* found) {
  constexpr int kSide = 12;
  constexpr float kSpacing = 0.65F;
  static const std::array<float, kSide> kWindow = GaussianWindow<kSide>(1.5F / kSpacing);
  Samples<kSide + 2> samples;
  SamplePatches<kSide + 2>(plane, patches, next, kSpacing, samples);
  std::array<PerLane<float>, size_t{kSide} * kSide> weights;
  std::array<PerLane<std::uint32_t>, size_t{kSide} * kSide> bins;
  for (int row = 0, i = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column, ++i) {
      const Gradient gradient = GradientAt<kSide + 2>(samples, row, column);
      const Floats size = hn::Sqrt(hn::MulAdd(gradient.x, gradient.x, gradient.y * gradient.y));
      hn::Store(size * hn::Set(kTag, kWindow[row] * kWindow[column]), kTag, weights[i].data());
      const Floats bin =
          hn::MulAdd(TurnsOf(gradient), hn::Set(kTag, kDirections), hn::Set(kTag, 0.5F));
      hn::Store(ToWords(hn::Floor(bin)), kWords, bins[i].data());
    }
  }
  // The last is the first again.
  std::array<PerLane<float>, kDirections + 1> sums = {};
  for (size_t i = 0; i < bins.size(); ++i) {
#pragma GCC unroll 16
    for (int lane = 0; lane < kLanes; ++lane) sums[bins[i][lane]][lane] += weights[i][lane];
  }
  for (int lane = 0; lane < kLanes; ++lane) sums[0][lane] += sums[kDirections][lane];
  Circle smooth;
  for (int bin = 0; bin < kDirections; ++bin) {
    const auto at = [&](int step) HWY_ATTR {
      return hn::Load(kTag, sums[(bin + step + kDirections) % kDirections].data());
    };
    smooth[bin + 1] =
        at(-2) + at(2) + hn::Set(kTag, 4) * (at(-1) + at(1)) + hn::Set(kTag, 6) * at(0);
  }
  smooth.front() = smooth[kDirections];
  smooth.back() = smooth[1];
  FindPeaks(smooth, {found, patches.size()});
}

constexpr int kSide = 16;
constexpr int kCells = 4;
constexpr int kBins = 8;
constexpr float kCellWidth = 3.6F;
using Bins = std::array<Floats, kBins>;
using Histograms = std::array<Floats, kDescriptorSize>;

// The rows or columns that a cell takes, and its share of each under the Gaussian window.
struct CellWindow {
  int begin = kSide;
  int end = 0;
  std::array<float, kSide> shares = GaussianWindow<kSide>(2 * kCellWidth);
};

std::array<CellWindow, kCells> CellWindows() {
  std::array<CellWindow, kCells> windows;
  for (int cell = 0; cell < kCells; ++cell) {
    CellWindow& window = windows[cell];
    const float centre = (kSide - 1) / 2.F + (static_cast<float>(cell) - 1.5F) * kCellWidth;
    for (int i = 0; i < kSide; ++i) {
      window.shares[i] *= std::max(0.F, 1 - std::abs(static_cast<float>(i) - centre) / kCellWidth);
      if (window.shares[i] == 0) continue;
      window.begin = std::min(window.begin, i);
      window.end = i + 1;
    }
  }
  return windows;
}

// A gradient is the sum of two steps, along the bins on either side of it. Their lengths serve as
// its shares, which takes neither an angle nor a root. These are sums from which they follow.
HWY_INLINE void AddToRawBins(const Gradient& gradient, Floats weight, Bins& raw) {
  const Floats x = weight * gradient.x;
  const Floats y = weight * gradient.y;
  const Floats right = hn::Max(x, hn::Zero(kTag));
  const Floats down = hn::Max(y, hn::Zero(kTag));
  const Floats left = right - x;
  const Floats up = down - y;
  const Bins parts = {right, hn::Min(right, down), down, hn::Min(left, down),
                      left,  hn::Min(left, up),    up,   hn::Min(right, up)};
  for (int bin = 0; bin < kBins; ++bin) raw[bin] += parts[bin];
}

HWY_INLINE void StoreBins(const Bins& raw, Floats* bins) {
  for (int axis = 0; axis < kBins; axis += 2) {
    bins[axis] =
        hn::Max(raw[axis] - raw[axis + 1] - raw[(axis + kBins - 1) % kBins], hn::Zero(kTag));
    bins[axis + 1] = raw[axis + 1] * hn::Set(kTag, std::numbers::sqrt2_v<float>);
  }
}

HWY_INLINE void SumCells(const Samples<kSide + 2>& samples, Histograms& histograms) {
  static const std::array<CellWindow, kCells> kWindows = CellWindows();
  for (int across = 0; across < kCells; ++across) {
    const CellWindow& columns = kWindows[across];
    std::array<Bins, kSide> of_row;
    for (int row = 0; row < kSide; ++row) {
      Bins sums;
      sums.fill(hn::Zero(kTag));
      for (int i = columns.begin; i < columns.end; ++i)
        AddToRawBins(GradientAt<kSide + 2>(samples, row, i), hn::Set(kTag, columns.shares[i]),
                     sums);
      for (int bin = 0; bin < kBins; ++bin) of_row[row][bin] = sums[bin];
    }
    for (int down = 0; down < kCells; ++down) {
      const CellWindow& rows = kWindows[down];
      Bins sums;
      sums.fill(hn::Zero(kTag));
      for (int i = rows.begin; i < rows.end; ++i) {
        for (int bin = 0; bin < kBins; ++bin)
          sums[bin] = hn::MulAdd(of_row[i][bin], hn::Set(kTag, rows.shares[i]), sums[bin]);
      }
      StoreBins(sums, &histograms[size_t{kBins} * (down * kCells + across)]);
    }
  }
}

HWY_INLINE void StoreRootSift(const Histograms& histograms, std::span<Descriptor> descriptors) {
  const auto sum_of = [&](const auto& term) HWY_ATTR {
    // Several sums, so that the additions do not queue.
    std::array<Floats, 4> sums;
    sums.fill(hn::Set(kTag, 1e-20F));
    for (int i = 0; i < kDescriptorSize; i += 4) {
      for (int k = 0; k < 4; ++k) sums[k] += term(histograms[i + k]);
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
  };
  const Floats cap =
      hn::Set(kTag, 0.2F) * hn::Sqrt(sum_of([](Floats bin) HWY_ATTR { return bin * bin; }));
  const Floats gain = hn::Set(kTag, kDescriptorNorm * kDescriptorNorm) /
                      sum_of([&](Floats bin) HWY_ATTR { return hn::Min(bin, cap); });
  std::array<PerLane<std::int32_t>, kDescriptorSize / 4> words;
  for (int word = 0; word < std::ssize(words); ++word) {
    auto bytes = hn::Zero(kIntegers);
    for (int i = 4 * word + 3; i >= 4 * word; --i) {
      const Floats root = hn::Sqrt(hn::Min(histograms[i], cap) * gain);
      bytes = hn::ShiftLeft<8>(bytes) + hn::NearestInt(hn::Min(root, hn::Set(kTag, 127)));
    }
    hn::Store(bytes, kIntegers, words[word].data());
  }
  for (size_t lane = 0; lane < descriptors.size(); ++lane) {
    for (size_t word = 0; word < words.size(); ++word)
      std::memcpy(&descriptors[lane][4 * word], &words[word][lane], 4);
  }
}

template <typename Item>
std::span<Item> LanesFrom(std::span<Item> items, size_t first) {
  first = std::min(first, items.size());
  return items.subspan(first, std::min<size_t>(kLanes, items.size() - first));
}

void OrientKernel(const PlaneView& plane, std::span<const Patch> patches, Orientations* found) {
  for (size_t first = 0; first < patches.size(); first += kLanes)
    OrientLanes(plane, LanesFrom(patches, first), LanesFrom(patches, first + kLanes),
                found + first);
}

void DescribeKernel(const PlaneView& plane, std::span<const Patch> patches,
                    Descriptor* descriptors) {
  // A cell is three keypoint scales wide.
  constexpr float kSpacing = 3 / kCellWidth;
  for (size_t first = 0; first < patches.size(); first += kLanes) {
    const std::span<const Patch> lanes = LanesFrom(patches, first);
    Samples<kSide + 2> samples;
    SamplePatches<kSide + 2>(plane, lanes, LanesFrom(patches, first + kLanes), kSpacing, samples);
    Histograms histograms;
    SumCells(samples, histograms);
    StoreRootSift(histograms, {descriptors + first, lanes.size()});
  }
}

void ToRootSiftKernel(const float* histograms, std::span<Descriptor> descriptors) {
  for (size_t first = 0; first < descriptors.size(); first += kLanes) {
    const std::span<Descriptor> lanes = LanesFrom(descriptors, first);
    Histograms by_lane;
    for (int bin = 0; bin < kDescriptorSize; ++bin) {
      PerLane<float> values = {};
      for (size_t lane = 0; lane < lanes.size(); ++lane)
        values[lane] = histograms[(first + lane) * kDescriptorSize + bin];
      by_lane[bin] = hn::Load(kTag, values.data());
    }
    StoreRootSift(by_lane, lanes);
  }
}

}  // namespace ekfsfm::sift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ekfsfm::sift {

void Orient(const PlaneView& plane, std::span<const Patch> patches, Orientations* found) {
  EKFSFM_CHOSEN(OrientKernel)(plane, patches, found);
}

void Describe(const PlaneView& plane, std::span<const Patch> patches, Descriptor* descriptors) {
  EKFSFM_CHOSEN(DescribeKernel)(plane, patches, descriptors);
}

void ToRootSift(const float* histograms, std::span<Descriptor> descriptors) {
  EKFSFM_CHOSEN(ToRootSiftKernel)(histograms, descriptors);
}

}  // namespace ekfsfm::sift
#endif
