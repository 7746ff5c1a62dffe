#pragma once

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// Its poses, covariances and points, and what is measured in its unit. Its World is the caller's.
void MoveModel(Reconstruction& scene, int model, const Similarity3& new_from_old);

// How a model's world has changed between two results of the same frames.
Similarity3 ChangeOfWorld(const Reconstruction& before, const Reconstruction& after, int model);

}  // namespace ekfsfm
