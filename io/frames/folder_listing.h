#pragma once

#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

struct FrameListing {
  Path folder;
  // In order, and at least one. Those in subfolders have them before their names.
  std::vector<std::string> names;
  // About images that are no frames, or cannot be read.
  std::vector<std::string> warnings;
  // They are a video's chapters.
  bool are_videos = false;
};

// Of the folder and its subfolders, or of the image folder of the dataset whose root it is. Without
// images, of its videos.
FrameListing ListFrames(const Path& input);

}  // namespace ekfsfm
