#pragma once

#include <string>

#include "io/results/outcome.h"

namespace ekfsfm {

// The result in a folder, as far as its files hold it: without thumbnails, timings, its map and
// its errors against a truth. `images` is the folder of its images, or its video. Unless it is
// given, they are sought where the result says. Throws FileError.
Outcome ReadResult(const Path& folder, const Path& images = {});

// Throws FileError unless its frames can be read again. `purpose` is such as "markers need".
void RequireFrames(const Outcome& outcome, const Path& folder, const std::string& purpose);

}  // namespace ekfsfm
