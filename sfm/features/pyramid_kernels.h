#pragma once

#include <array>
#include <vector>

#include "sfm/features/plane.h"

// The inner loops of SIFT's pyramid, compiled for each instruction set and chosen at run time. All
// give the same result. Rows may be read and written up to kRowMargin beyond either end.
namespace ekfsfm::sift {

constexpr int kRowMargin = 64;
constexpr int kMaxBlurTaps = 4;
// Levels searched in each octave. The differences of Gaussians reach one further on each side.
constexpr int kScales = 3;
// The blurred images of an octave.
constexpr int kLevels = kScales + 3;

// Three neighbouring rows of each difference of Gaussians, level by level.
using DifferenceRows = std::array<const Difference*, 3 * (kScales + 2)>;
using ColumnsByLevel = std::array<std::vector<int>, kScales>;

// One side of a Gaussian, from its centre outwards. An image that is blurred already holds nothing
// that taps several pixels apart would miss, so a wide blur costs no more than a narrow one.
struct Blur {
  // Takes an image from one sigma to the other, in pixels.
  Blur(double from, double to);

  [[nodiscard]] int Reach() const { return taps * step; }

  // Beside the centre, and the pixels between them.
  int taps = 0;
  int step = 1;
  // Of the centre and of each pair, in 65536ths.
  std::array<std::uint16_t, kMaxBlurTaps + 1> weights = {};
};

// The rows that the taps fall on, from the top.
using TapRows = std::array<const Shade*, 2 * kMaxBlurTaps + 1>;

void BlurRow(const Blur& blur, const TapRows& in, Shade* scratch, Shade* out, int width);

// Bilinear, with pixel centres aligned: output x lies at input x / 2 - 0.25, and a quarter of the
// way from the row `near` to the row `far`. `width` is theirs.
void DoubleRow(const std::uint8_t* near, const std::uint8_t* far, Shade* scratch, Shade* out,
               int width);

void SubtractLevels(const std::array<const Shade*, kLevels>& rows,
                    const std::array<Difference*, kLevels - 1>& differences, int width);

// For each inner level, the columns in [begin, end) at which its middle row is beyond both
// `threshold` and its 26 neighbours. Of two that tie, the earlier in level, row and column counts.
void FindExtrema(const DifferenceRows& rows, int begin, int end, Difference threshold,
                 ColumnsByLevel& columns);

}  // namespace ekfsfm::sift
