#pragma once

#include <functional>
#include <stdexcept>

#include "ekfsfm/io/dense.h"
#include "io/results/outcome.h"
#include "io/results/output_folder.h"

namespace ekfsfm {

// As DensifyOptions has them.
struct DenseRequest {
  DenseOptions options;
  std::function<void(const Progress&)> on_progress;
  std::function<bool()> cancelled;
  RemoteTasks run_tasks = {};
};

// Throws std::invalid_argument.
void RequireValid(const DenseOptions& options, const Path& out);

// Stages the cloud, and then the mesh, and notes each in the outcome. If it is cancelled, what is
// finished stays, with a warning. It does so too if this throws FileError.
void StageDenseFiles(const DenseRequest& request, Outcome& outcome, OutputFolder& out);

}  // namespace ekfsfm
