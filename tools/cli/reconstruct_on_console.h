#pragma once

#include "ekfsfm/io/reconstruct.h"

namespace ekfsfm {

// Reconstruct() with a progress bar and Ctrl-C. Prints a summary, and returns the exit code.
int ReconstructOnConsole(Capture capture, const ReconstructOptions& options);

}  // namespace ekfsfm
