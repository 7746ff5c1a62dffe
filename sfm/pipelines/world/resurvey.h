#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/scene/stored_map.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

// Applies a survey to a finished result, and to the map that it was concluded from. The survey's
// warnings are added to those of `scene`.
//
// Unless it `may_adjust`, each model only moves as a whole. That is for one whose shape rests on
// more than its keyframes' tracks, such as an IMU's samples.
void Resurvey(Reconstruction& scene, StoredMap& stored, const Survey& survey, bool may_adjust);

}  // namespace ekfsfm
