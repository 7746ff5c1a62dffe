#include "sfm/matching/match_kernels.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <numbers>

#include "sfm/matching/avx2_kernels.h"
#include "sfm/matching/neon_kernels.h"
#include "sfm/matching/portable_kernels.h"
#include "sfm/util/for_each_where.h"

namespace ekfsfm {
namespace {

using tiles::kTileRows;
using tiles::Rows;
using tiles::Sums;

constexpr int kMaxEntry = kTileShift - 1;
// The best of each column number modulo this is on a short list, and all that are as good.
constexpr int kClasses = 4;

// Calls `work` with the kernels for `simd`, and compiled for it.
template <typename Work>
void WithKernels([[maybe_unused]] Simd simd, const Work& work) {
#if defined(__x86_64__)
  if (simd >= Simd::kAvx2) return CompiledForAvx2([&] { work(tiles::Avx2Kernels()); });
#elif defined(__aarch64__)
  if (simd >= Simd::kNeon) return work(tiles::NeonKernels());
#endif
  work(tiles::PortableKernels());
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
                      std::span<const int> indices, int* distances, Simd simd) {
  WithKernels(simd, [&]<typename Kernels>(Kernels) {
    Kernels::Distances(query, descriptors.data(), indices, distances);
  });
}

}  // namespace ekfsfm
