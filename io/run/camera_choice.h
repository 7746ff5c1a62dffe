#pragma once

#include "ekfsfm/io/capture.h"
#include "io/calibration/calibration.h"
#include "io/frames/frame_source.h"
#include "sfm/backend/calibration/calibration_options.h"

namespace ekfsfm {

struct CameraChoice {
  Camera camera;
  // As the summary says it: "--camera", a file that was found, "metadata", "--lens", "EXIF" or "a
  // guess".
  std::string source;
  bool is_calibrated = false;
  // What of the calibration was not used, and why it seems to be for other images.
  std::vector<std::string> warnings = {};
  bool is_from_exif = false;
  // The calibration that was read, if one was.
  Path file = {};
  // A camera that is estimated keeps its kind of lens.
  bool is_lens_given = false;
  // By the frame's index, where the calibration gives them cameras that differ.
  std::map<int, Calibration::OwnCamera> of_frames = {};
  // Of a rig: the further cameras, and the files that were read for them.
  FurtherCameras rig = {};
  std::vector<Path> rig_files = {};
};

// Gives a frame that has been loaded its own camera. One that the calibration lacks has its
// estimated.
void GiveOwnCamera(const CameraChoice& choice, SourceFrame& frame);

// The camera that was given, else a calibration beside the images, else a sphere by its metadata,
// else EXIF, else a guess. Throws FileError if that is of another lens than the one given.
CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given);

// In rig_choice.cc. The same for each camera of a rig, with the mounts. Throws FileError for a rig
// file that does not fit the frames.
CameraChoice ChooseRig(SourceDescription frames, const Capture::Options& given);

}  // namespace ekfsfm
