#pragma once

#include "sfm/features/features.h"
#include "sfm/features/plane.h"

// The inner loops of SIFT's orientations and descriptors, compiled for each instruction set and
// chosen at run time. Each SIMD lane works on a patch of its own.
namespace ekfsfm::sift {

constexpr int kOrientationBins = 36;
using OrientationHistogram = std::array<float, kOrientationBins>;

// Where a descriptor is taken, in its plane's pixels and radians.
struct Patch {
  PlaneView plane;
  float x = 0;
  float y = 0;
  float scale = 0;
  float angle = 0;
};

// Both write one result for each patch. The histograms are smoothed.
void OrientationHistograms(std::span<const Patch> patches, OrientationHistogram* histograms);
void Describe(std::span<const Patch> patches, Descriptor* descriptors);

// Of gradient histograms from elsewhere, one after the other: Lowe's normalisation, then RootSIFT
// (Arandjelovic and Zisserman, 2012) in 7 bits.
void ToRootSift(const float* histograms, std::span<Descriptor> descriptors);

}  // namespace ekfsfm::sift
