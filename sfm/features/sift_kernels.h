#pragma once

#include "sfm/features/features.h"

// SIFT's inner loops, compiled for each instruction set and chosen at run time. Rows may be read
// and written up to kRowMargin floats beyond either end.
namespace ekfsfm::sift {

constexpr int kRowMargin = 32;
constexpr int kStripRows = 4;
constexpr int kMaxBlurRadius = 10;
constexpr int kOrientationBins = 36;
// Levels searched in each octave. The differences of Gaussians reach one further on each side.
constexpr int kScales = 3;

// Three neighbouring rows of each difference of Gaussians, level by level.
using DifferenceRows = std::array<const float*, 3 * (kScales + 2)>;
using ColumnsByLevel = std::array<std::vector<int>, kScales>;

// One side of a Gaussian, from its centre outwards.
struct Blur {
  explicit Blur(double sigma);

  int radius = 0;
  std::array<float, kMaxBlurRadius + 1> weights = {};
};

struct PlaneView {
  const float* pixels = nullptr;
  int width = 0;
  int height = 0;
  int stride = 0;
};

// Where a descriptor is taken, in one plane's pixels and radians.
struct Patch {
  float x = 0;
  float y = 0;
  float scale = 0;
  float angle = 0;
};

// Blurs a strip. `in` holds its rows and `radius` more on either side; `scratch` is a strip.
void BlurStrip(const Blur& blur, const float* const* in, float* const* scratch, float* const* out,
               int width);

void SubtractRows(const float* from, const float* row, float* difference, int width);

// For each inner level, the columns in [begin, end) at which its middle row is beyond both
// `threshold` and its 26 neighbours.
void FindExtrema(const DifferenceRows& rows, int begin, int end, float threshold,
                 ColumnsByLevel& columns);

void OrientationHistogram(const PlaneView& plane, const Patch& patch, float* histogram);

void GradientHistograms(const PlaneView& plane, const Patch& patch, float* histograms);

// Lowe's normalisation, then RootSIFT (Arandjelovic and Zisserman, 2012) in 7 bits.
void ToRootSift(const float* histograms, Descriptor& descriptor);

}  // namespace ekfsfm::sift
