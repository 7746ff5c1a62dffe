#pragma once

#include "sfm/pipelines/repair/passes.h"

namespace ekfsfm {

// Over a short baseline or with a wrong focal length, one geometry can fit both the scene and a
// large moving object. All later matches are then chosen to fit it, so no bundle adjustment leaves
// it. Whether the pass shows the signs of that.
bool IsStartInDoubt(const BestPass& pass, const RefinementOptions& options,
                    bool is_focal_length_guessed);

// Whether their largest models hold nearly the same frames, turned the same ways.
bool AreAlike(const Reconstruction& one, const Reconstruction& other);

// By the frames of its largest model, over the variance of that model's pixels.
bool IsClearlyBetter(const Reconstruction& one, const Reconstruction& other);

}  // namespace ekfsfm
