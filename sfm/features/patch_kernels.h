#pragma once

#include "sfm/features/features.h"
#include "sfm/features/plane.h"

// The inner loops of SIFT's orientations and descriptors, compiled for each instruction set and
// chosen at run time. Each SIMD lane works on a patch of its own.
namespace ekfsfm::sift {

// Where a descriptor is taken, in its plane's pixels and radians.
struct Patch {
  float x = 0;
  float y = 0;
  float scale = 0;
  float angle = 0;
};

// The highest peak of a patch's gradient directions, and the next if it comes close. In radians.
struct Orientations {
  std::array<float, 2> angles = {};
  int count = 1;
};

// Both write one result for each patch.
void Orient(const PlaneView& plane, std::span<const Patch> patches, Orientations* found);
void Describe(const PlaneView& plane, std::span<const Patch> patches, Descriptor* descriptors);

// Of gradient histograms from elsewhere, one after the other: Lowe's normalisation, then RootSIFT
// (Arandjelovic and Zisserman, 2012) in 7 bits.
void ToRootSift(const float* histograms, std::span<Descriptor> descriptors);

}  // namespace ekfsfm::sift
