#pragma once

#include "ekfsfm/io/dense.h"
#include "ekfsfm/io/maps.h"
#include "ekfsfm/io/reconstruct.h"

// The library's runs with a progress bar and Ctrl-C. Each prints a summary, and returns the exit
// code.
namespace ekfsfm {

int ReconstructOnConsole(Capture capture, ReconstructOptions options);
// Unless `live` is set, the poses of a stream are printed.
int LocalizeOnConsole(const Path& input, const Capture::Options& recorded, const Path& map,
                      LocalizeOptions options, std::optional<bool> live);
int MergeOnConsole(const std::vector<Path>& maps, MergeOptions options);
int AlignOnConsole(const Path& result, const AlignOptions& options);
int DensifyOnConsole(const Path& result, DensifyOptions options);

}  // namespace ekfsfm
