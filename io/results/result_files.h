#pragma once

#include "io/results/outcome.h"
#include "io/results/output_folder.h"

namespace ekfsfm {

// What a result may have files for.
struct ResultExtras {
  bool truth = false;
  bool georeference = false;
  bool map = false;
  bool dense = false;
  bool mesh = false;
};

// The names that a result may use, for finding clashes before the work.
std::vector<std::string> ResultFileNames(const ResultExtras& extras);

// Throws if another program's file would override a new model there.
void RequireNoOverrides(const Path& folder);

// Commits the folder, and returns its warnings. `has_frames` says that the frames are staged in its
// images/ already.
std::vector<std::string> WriteResultFiles(const Outcome& outcome, ColmapFormat format,
                                          bool has_frames, OutputFolder& out);

}  // namespace ekfsfm
