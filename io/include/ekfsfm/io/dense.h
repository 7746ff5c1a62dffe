#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "ekfsfm/io/reconstruct.h"

namespace ekfsfm {

// For a cluster: has RunDenseTask() called with each index below `count`, in any process that sees
// the folder, and calls `on_done` after each. It returns once all have ended.
using RemoteTasks = std::function<void(const Path& workspace, int step, int count,
                                       const std::function<void()>& on_done)>;

// It may be run again. Zero threads are all.
void RunDenseTask(const Path& workspace, int step, int index, int threads = 0);

struct DensifyOptions {
  // The cloud is made whatever this says.
  DenseOptions dense = {};
  // The images or the video, if they are not where the result says or beside the model.
  Path images = {};
  // As Capture::Options has them. Unless given, those that the result was made with.
  Path masks = {};
  // As in ReconstructOptions, but `out` is needed.
  int threads = 0;
  Path out = {};
  WriteOptions write = {};
  std::function<void(const Progress&)> on_progress = {};
  std::function<bool()> cancelled = {};
  // Unless it is set, the tasks run on this process's threads.
  RemoteTasks run_tasks = {};
};

// Writes the result or the COLMAP model in a folder into `out`, with a dense cloud and perhaps a
// mesh. That folder stays as it is.
//
//   Densify("statue", {.dense = {.mesh = true}, .out = "statue-mesh"});
//
// Throws FileError, also if the images show no surface, and std::invalid_argument for options that
// do not fit together.
Result Densify(const Path& result, const DensifyOptions& options);

// Writes the mesh of the result in a folder, as the suffix of `file` says. An .obj has y up, and
// its texture in an .mtl and a .jpg beside it. An .stl has z up, and is in millimetres if the
// result is in metres. Returns warnings. Throws FileError, and std::invalid_argument for another
// suffix.
std::vector<std::string> ExportMesh(const Path& result, const Path& file, bool overwrite = false);

}  // namespace ekfsfm
