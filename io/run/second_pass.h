#pragma once

#include "io/run/outcome.h"
#include "sfm/mapping/mapping_options.h"

namespace ekfsfm {

// Maps a folder of photographs again where the first pass, in `outcome`, fell short: with more
// features, with the camera that it found, and in a better order if the given one is of no use.
// The outcome keeps the better result, and the first if `is_cancelled` says so.
void MapAgainIfNeeded(const FrameSource& source, MappingOptions options,
                      const std::function<bool()>& is_cancelled, Outcome& outcome);

}  // namespace ekfsfm
