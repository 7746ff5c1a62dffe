#pragma once

#include <string>
#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

struct CameraFolder {
  Path folder;
  // That in its name, or 0 for left and 1 for right.
  int number = 0;
};

// Those of a rig, by their numbers: camN, image_N, or left and right, in the root or in its mav0 or
// images. None unless several hold images, or if there are other frames beside them.
std::vector<CameraFolder> FindCameraFolders(const Path& root);

}  // namespace ekfsfm
