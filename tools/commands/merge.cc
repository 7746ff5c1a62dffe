#include "tools/cli/capture_flags.h"
#include "tools/cli/run_on_console.h"

namespace ekfsfm {
namespace {

int RunMerge(const std::vector<std::string>& operands) {
  return MergeOnConsole({operands.begin(), operands.end()}, {.seed = FLAGS_seed,
                                                             .ground_truth = FLAGS_ground_truth,
                                                             .alignment = AlignmentFlag(),
                                                             .out = FLAGS_out,
                                                             .write = WriteFlags()});
}

}  // namespace

Command MergeCommand() {
  return {
      "merge",
      "Join saved maps that overlap, and adjust the whole",
      "DIR DIR...",
      "Each DIR is a result of 'reconstruct --save-map' or of 'merge'. Maps that do not overlap "
      "stay\nmodels of their own. The result has a saved map too.",
      "ekfsfm merge monday tuesday --out both",
      {{"out", "DIR", true},
       {"overwrite"},
       {"ground-truth", "PATH"},
       {"align", "sim3|se3|none|robust"},
       {"model-format", "binary|text"},
       {"threads", "N"},
       {"seed", "N"},
       {"verbose", "N"}},
      RunMerge};
}

}  // namespace ekfsfm
