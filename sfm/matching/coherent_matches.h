#pragma once

#include "sfm/scene/image.h"

namespace ekfsfm {

struct CoherenceOptions {
  // A match counts if so many others lie within this share of the diagonal in both images, which
  // is seldom so for a wrong one.
  int min_companions = 2;
  double companion_reach = 0.08;
};

// The first `count` such matches that are not on a static overlay. One blob may be found at two
// orientations, or in several warped views, and counts once.
std::vector<Match> KeepCoherent(const Image& first, const Image& second,
                                std::span<const Match> matches, size_t count,
                                const CoherenceOptions& options = {});

}  // namespace ekfsfm
