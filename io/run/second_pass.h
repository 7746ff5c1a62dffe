#pragma once

#include "io/run/open_capture.h"
#include "io/run/outcome.h"
#include "sfm/mapping/mapping_options.h"

namespace ekfsfm {

// Whether the frames could be mapped in another order than their own.
bool MayReorder(const SourceDescription& source, const ReconstructOptions& options);

// Maps a folder of photographs again where the first pass, in `outcome`, fell short: with the
// features of warped views too, with the camera that it found, and in a better order if the given
// one is of no use. The outcome keeps the better result, and the first if `is_cancelled` says so.
// `on_begin` is called if there is work to do.
void MapAgainIfNeeded(const OpenCapture& capture, const MappingOptions& options,
                      const std::function<bool()>& is_cancelled,
                      const std::function<void()>& on_begin, Outcome& outcome);

}  // namespace ekfsfm
