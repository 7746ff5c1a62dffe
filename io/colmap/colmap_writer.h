#pragma once

#include <span>

#include "ekfsfm/io/result.h"

namespace ekfsfm {

struct ColmapFiles {
  // With their names after `folder`, which ends in a slash.
  std::vector<std::pair<std::string, std::string>> Named(const std::string& folder,
                                                         ColmapFormat format) &&;

  std::string cameras;
  std::string images;
  std::string points;
  // Both are empty without a rig.
  std::string rigs = {};
  std::string frames = {};
};

// One model with its tracks. `names` has an entry for each frame, whose image id is its index + 1,
// as a camera's id is.
ColmapFiles FormatColmapModel(const Reconstruction& reconstruction, int model,
                              std::span<const std::string> names, ColmapFormat format);

// In colmap_rig_writer.cc.
void AddRigFiles(const Reconstruction& reconstruction, int model, ColmapFormat format,
                 ColmapFiles& files);

}  // namespace ekfsfm
