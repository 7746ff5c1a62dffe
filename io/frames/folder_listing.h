#pragma once

#include <vector>

#include "io/file.h"

namespace ekfsfm {

struct FrameListing {
  Path folder;
  // In natural order, and at least one.
  std::vector<std::string> names;
  // About images that are no frames, or cannot be read.
  std::vector<std::string> warnings;
};

// Of the folder itself, or of the image folder of the dataset whose root it is.
FrameListing ListFrames(const Path& input);

}  // namespace ekfsfm
