#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

struct PoseFile {
  Trajectory poses;
  std::vector<std::string> warnings = {};
};

// ReadTrajectory() with its warnings. `images` is the folder of the camera that the poses are for.
PoseFile ReadPoses(const Path& path, const Path& images = {});

// Where the images of a result lie, if that is one folder.
Path ImageFolderOf(const Path& result);

// A table, a NumPy array or a transforms.json, told by its content.
Trajectory ParseTrajectory(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
