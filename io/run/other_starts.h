#pragma once

#include <functional>

#include "io/run/open_capture.h"
#include "io/run/outcome.h"
#include "sfm/mapping/mapping_options.h"

namespace ekfsfm {

// Whether the first pass, in `outcome`, shows the signs of a start that went wrong.
bool IsStartInDoubt(const Outcome& outcome, double share_of_movers, bool is_loose);

// Whether their largest models hold nearly the same frames, turned the same ways.
bool AreAlike(const Reconstruction& one, const Reconstruction& other);

// By the frames of its largest model, over the variance of that model's pixels.
bool IsClearlyBetter(const Reconstruction& one, const Reconstruction& other);

// Over a short baseline or with a wrong focal length, one geometry can fit both the scene and a
// large mover. All later matches are then chosen to fit it, so no adjustment leaves it. This maps
// the frames again from other starts until one confirms the best so far, which the outcome keeps.
// It warns if none does.
void TryOtherStarts(const OpenCapture& capture, const MappingOptions& options,
                    const std::function<bool()>& is_cancelled, Outcome& outcome);

}  // namespace ekfsfm
