#pragma once

#include "ekfsfm/io/capture.h"
#include "io/frames/frame_source.h"

namespace ekfsfm {

struct CameraChoice {
  Camera camera;
  // As the summary says it: "--camera", a file that was found, "EXIF" or "a guess".
  std::string source;
  bool is_calibrated = false;
  // What of the calibration was not used, and why it seems to be for other images.
  std::vector<std::string> warnings = {};
  bool is_from_exif = false;
  // The calibration that was read, if one was.
  Path file = {};
};

// The camera that was given, else a calibration beside the images, else EXIF, else a guess.
CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given);

}  // namespace ekfsfm
