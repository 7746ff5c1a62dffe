#pragma once

#include <span>

#include "ekfsfm/io/result.h"

namespace ekfsfm {

struct ColmapFiles {
  std::string cameras;
  std::string images;
  std::string points;
};

// One model with its tracks. `names` has an entry for each frame, whose image id is its index + 1.
ColmapFiles FormatColmapModel(const Reconstruction& reconstruction, int model,
                              std::span<const std::string> names, ColmapFormat format);

}  // namespace ekfsfm
