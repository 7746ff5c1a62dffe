#pragma once

#include "io/calibration.h"
#include "io/colmap_writer.h"
#include "io/evaluation/pose_errors.h"
#include "io/frames/frame_source.h"
#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

// One run of the batch program, from files to files.
struct ReconstructJob {
  Path input;
  Path out;
  bool overwrite = false;
  FrameSelection selection = {};
  // What --camera gives for a folder of images, if it is set.
  std::function<std::optional<Calibration>(const Path&)> given_camera = {};
  Path ground_truth = {};
  Alignment alignment = Alignment::kSim3;
  bool start_from_truth = false;
  MappingOptions mapping = {};
  std::string registration_name = "ekfpnp";
  ColmapFormat model_format = ColmapFormat::kBinary;
  bool save_frames = false;
};

// Prints a summary, and returns the exit code.
int RunReconstruction(const ReconstructJob& job);

}  // namespace ekfsfm
