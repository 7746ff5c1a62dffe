#pragma once

#include <map>
#include <optional>
#include <vector>

#include "ekfsfm/io/capture.h"
#include "io/base/file.h"

namespace ekfsfm {

struct Calibration {
  Camera camera;
  // The images that it was made for, where the file says so.
  int width = 0;
  int height = 0;
  // What was left unused or had to be chosen, without the file's name.
  std::vector<std::string> warnings = {};
  // Where the file gives the shots cameras that differ: each one's, by its index. `camera` is then
  // their median.
  struct OwnCamera {
    Camera camera;
    int width = 0;
    int height = 0;
  };
  std::map<int, OwnCamera> of_shots = {};
};

// What a calibration is wanted for, as far as that is known. It picks among a file's cameras.
struct Shots {
  // Such as KITTI's image_2 or EuRoC's cam1/data.
  Path folder = {};
  int width = 0;
  int height = 0;
  std::vector<Path> files = {};
  // For a calibration that does not name its lens.
  Lens lens = Lens::kPinhole;
  // Which of a rig's cameras they are of, from 0, if the folder is not to tell.
  std::optional<int> rig_camera = {};
};

// Any of the forms in docs/formats.md.
Calibration ParseCalibration(std::string_view bytes, const Path& path, const Shots& shots = {});

// Also takes the folder of a COLMAP model.
Calibration ReadCalibration(const Path& path, const Shots& shots = {});

// K.txt, calib.txt or *_par.txt in the shots' folder or the one above, or else EuRoC's description.
std::optional<Path> FindCalibration(const Shots& shots);

std::string FormatCameraMatrix(const Camera& camera);

}  // namespace ekfsfm
