#pragma once

#include "io/output_folder.h"
#include "io/run/outcome.h"

namespace ekfsfm {

// The names that a result may use, for finding clashes before the work.
std::vector<std::string> ResultFileNames(bool has_truth, bool has_gps);

// Spares what the run reads. Throws if another program's file would override a new model.
void PrepareFolder(const Outcome& outcome, OutputFolder& out);

// Commits the folder, and returns its warnings. `has_frames` says that the frames are staged in its
// images/ already.
std::vector<std::string> WriteResultFiles(const Outcome& outcome, ColmapFormat format,
                                          bool has_frames, OutputFolder& out);

}  // namespace ekfsfm
