#pragma once

#include "io/output_folder.h"
#include "tools/reconstruct/job.h"
#include "tools/reconstruct/pipeline.h"

namespace ekfsfm {

// All that a run found out.
struct Outcome {
  SourceDescription source;
  // Where the intrinsics came from.
  std::string camera_source;
  bool camera_estimated = false;
  std::vector<FrameRecord> frames;
  Reconstruction reconstruction;
  MappingStatistics statistics;
  bool partial = false;
  std::vector<std::string> warnings;
  Trajectory truth;
  // The poses that were compared with the truth, and how they fared.
  Trajectory estimate;
  std::optional<Evaluation> evaluation;
  double seconds = 0;
};

// The names that every result may use, for finding clashes before the work.
std::vector<std::string> ResultFileNames();

void WriteOutcome(const ReconstructJob& job, const Outcome& outcome, OutputFolder& out);

}  // namespace ekfsfm
