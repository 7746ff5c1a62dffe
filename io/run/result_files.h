#pragma once

#include "io/output_folder.h"
#include "io/run/outcome.h"

namespace ekfsfm {

// The names that a result may use, for finding clashes before the work.
std::vector<std::string> ResultFileNames(bool has_truth);

// Commits the folder. `has_frames` says that the frames are in its images/ already.
void WriteResultFiles(const Outcome& outcome, ColmapFormat format, bool has_frames,
                      OutputFolder& out);

}  // namespace ekfsfm
