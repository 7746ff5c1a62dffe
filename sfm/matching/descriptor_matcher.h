#pragma once

#include "sfm/features/features.h"
#include "sfm/util/simd.h"

namespace ekfsfm {

struct MatchOptions {
  // The nearest neighbour's distance over the next one's, in both directions.
  double max_ratio = 0.85;
  // Between unit descriptors.
  double max_distance = 0.6;
  // Checks the matches against many more rivals even when they are many. Under a lenient ratio, a
  // tenth of them fail that.
  bool is_thorough = false;
  Simd simd = ActiveSimd();
};

// Mutual nearest neighbours that pass the ratio test. Every pair is compared by its sketches, and
// only the nearest few of those in full.
std::vector<Match> MatchDescriptors(std::span<const Descriptor> first,
                                    std::span<const Descriptor> second,
                                    const MatchOptions& options = {});

}  // namespace ekfsfm
