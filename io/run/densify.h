#pragma once

#include "ekfsfm/io/dense.h"
#include "io/dense/dense_files.h"

namespace ekfsfm {

// Densify(), with its tasks done elsewhere.
Result DensifyThrough(const RemoteTasks& run_tasks, const Path& result,
                      const DensifyOptions& options);

}  // namespace ekfsfm
