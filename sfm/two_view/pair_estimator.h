#pragma once

#include "sfm/scene/view_pair.h"
#include "sfm/two_view/pose_refinement.h"

namespace ekfsfm {

struct VerificationOptions {
  // An edge has so many inliers, and they are this share of its matches.
  int min_inliers = 15;
  double min_inlier_share = 0.35;
  // A rotation or a plane will do if it holds this share of them.
  double nearly_all = 0.93;
  // A second pose stays open if it explains this share as much as the best.
  double share_of_twin = 0.8;
  int max_iterations = 300;
};

// Five-point RANSAC, which ends at once if a hint fits nearly all the matches.
PairFit FitRelativePose(std::span<const BearingPair> matches, std::span<const Rigid3> hints,
                        int max_iterations, std::uint32_t seed);

// Gives the pair its geometry, and puts its inliers first. `all` are the bearings of its matches.
void VerifyPair(std::span<const BearingPair> all, std::span<const Rigid3> hints,
                const VerificationOptions& options, std::uint32_t seed, ViewPair& pair);

}  // namespace ekfsfm
