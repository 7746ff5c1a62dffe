#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "ekfsfm/io/error.h"

namespace ekfsfm {

struct ShotOptions {
  // Which of the result's models.
  int model = 0;
  // The number that the input's first frame gets.
  int start_frame = 0;
  // A folder for the undistorted plates and the ST-map. They need the images or the video.
  Path plates = {};
  // As in AlignOptions.
  Path images = {};
  // Replace the file, and earlier plates.
  bool overwrite = false;
};

// What a program must be set to, for the camera that was written.
struct ExportedShot {
  int first_frame = 0;
  int last_frame = 0;
  double frames_per_second = 0;
  // Of the plates, in pixels.
  int width = 0;
  int height = 0;
  // In millimetres: the film back, and the shortest and longest focal length.
  double sensor_width = 0;
  double sensor_height = 0;
  double min_focal_length = 0;
  double max_focal_length = 0;
  std::vector<std::string> warnings = {};
};

// Writes the animated camera of the result in a folder, as the suffix of `file` says: .glb or
// .usda, which have the points too, or .chan. y is up. Throws FileError, and std::invalid_argument
// for another suffix.
ExportedShot ExportShot(const Path& result, const Path& file, const ShotOptions& options = {});

}  // namespace ekfsfm
