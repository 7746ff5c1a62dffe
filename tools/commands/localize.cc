#include <gflags/gflags.h>

#include "tools/cli/capture_flags.h"
#include "tools/cli/run_on_console.h"

DEFINE_string(map, "", "A result with a saved map, one without, or a COLMAP model.");
DEFINE_string(map_images, "", "The images or the video of a model that has no saved map.");

namespace ekfsfm {
namespace {

int RunLocalize(const std::vector<std::string>& operands) {
  const LocalizeOptions options{.map_images = FLAGS_map_images,
                                .seed = FLAGS_seed,
                                .readout = ReadoutFlag(),
                                .ground_truth = FLAGS_ground_truth,
                                .alignment = AlignmentFlag(),
                                .out = FLAGS_out,
                                .write = WriteFlags(),
                                .save_frames = FLAGS_save_frames};
  return LocalizeOnConsole(operands[0], CaptureFlags(), FLAGS_map, options, LiveFlag());
}

}  // namespace

Command LocalizeCommand() {
  return {
      "localize",
      "Find the poses of new images or video in an earlier map",
      "INPUT",
      "The poses are in the map's world, and the map does not change. INPUT is as for "
      "'reconstruct',\nand may be from another camera. A frame from somewhere else gets no pose.",
      "ekfsfm localize later.mp4 --map walk --out later",
      {{"map", "DIR", true},
       {"out", "DIR", true},
       {"overwrite"},
       {"map-images", "DIR|VIDEO"},
       {"camera", "FILE|NUMBERS"},
       {"lens", "auto|LENS"},
       {"rig", "auto|none|FILE"},
       {"shutter", "auto|global|SECONDS"},
       {"first", "NAME"},
       {"last", "NAME"},
       {"stride", "N"},
       {"masks", "DIR|FILE"},
       {"live", "auto|on|off", false, "Print each pose at once. On for a stream unless set."},
       {"ground-truth", "PATH"},
       {"align", "sim3|se3|none|robust"},
       {"model-format", "binary|text"},
       {"save-frames"},
       {"threads", "N"},
       {"seed", "N"},
       {"verbose", "N"}},
      RunLocalize};
}

}  // namespace ekfsfm
