#pragma once

#include <string>
#include <vector>

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/backend/upright/verticals.h"

namespace ekfsfm {

// What the images of some of a model's frames say.
struct UprightClues {
  std::vector<HeldCamera> cameras = {};
  std::vector<ImageLine> lines = {};
};

// The frames to take those from, ascending.
std::vector<int> FramesForUpright(const Reconstruction& scene, int model);

struct UprightFit {
  // Why nothing is claimed. The rest holds only if this is empty.
  std::string refusal = {};
  Similarity3 upright_from_model = {};
  // In radians.
  double sigma = 0;
  // The cues that agree, in words. Empty if the model was upright already.
  std::string evidence = {};
  // Otherwise z is zero under the lowest points.
  bool has_ground = false;
};

// z is up, the ground is at z = 0 with the origin under the middle of the points, and the first
// camera looks along y. A model that is upright already keeps its axes. See docs/world.md.
UprightFit FindUpright(const Reconstruction& scene, int model, const UprightClues& clues);

}  // namespace ekfsfm
