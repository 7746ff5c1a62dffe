#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/place_index.h"

namespace ekfsfm {

struct OrderOptions {
  PlaceIndexOptions index = {.features = 1500, .max_hamming_distance = 24};
  // Each image is matched to this many of the index's suggestions, and to so many that GPS has near
  // it, with so many features.
  size_t candidates = 10;
  size_t candidates_by_fix = 4;
  size_t matched_features = 2000;
  MatchOptions matching = {.max_ratio = 0.8};
  // Fewer matches make no edge.
  int min_matches = 15;
  // An order is of use if this share of the images have a neighbour in it among their best few.
  double min_share_in_order = 0.5;
  size_t best_edges = 3;
  // In a useful order, an edge between neighbours counts this many times its matches.
  int weight_of_order = 2;
  // Off, the given order is taken to mean nothing.
  bool may_use_given_order = true;
};

struct Ordering {
  struct Step {
    // An index into the images.
    int image = 0;
    // The earlier step whose image it overlaps most, or kNone.
    int before = kNone;
  };

  std::vector<Step> steps;
  bool given_order_is_useful = false;
};

// An order in which each image overlaps an earlier one, mostly the last. It walks the tree of the
// strongest edges, so a look-alike never connects two images that true neighbours connect better.
// `fixes` is empty, or has an entry for each image. Those that are near each other are matched too.
Ordering FindOrder(std::span<const Features> images, const OrderOptions& options = {},
                   std::span<const std::optional<Fix>> fixes = {});

// A cheap sign of disorder: many frames have no pose, or few tracks have keyframes in a row.
bool LooksOutOfOrder(const Reconstruction& result);

// For a reconstruction of the images in the order of the steps.
Reconstruction InGivenOrder(Reconstruction result, std::span<const Ordering::Step> steps);

}  // namespace ekfsfm
