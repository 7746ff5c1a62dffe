#pragma once

#include "ekfsfm/io/maps.h"
#include "ekfsfm/io/reconstruct.h"

// The library's runs with a progress bar and Ctrl-C. Each prints a summary, and returns the exit
// code.
namespace ekfsfm {

int ReconstructOnConsole(Capture capture, ReconstructOptions options);
int LocalizeOnConsole(Capture capture, const Path& map, LocalizeOptions options, bool prints_poses);
int MergeOnConsole(const std::vector<Path>& maps, MergeOptions options);

}  // namespace ekfsfm
