#include <string>
#include <vector>

#include "tools/cli/capture_flags.h"
#include "tools/cli/command.h"
#include "tools/cli/dense_flags.h"
#include "tools/cli/run_on_console.h"
#include "tools/cli/world_flags.h"

namespace ekfsfm {
namespace {

int RunDensify(const std::vector<std::string>& operands) {
  return DensifyOnConsole(operands[0], {.dense = DenseFlags(true),
                                        .images = FLAGS_images,
                                        .masks = FLAGS_masks,
                                        .out = FLAGS_out,
                                        .write = WriteFlags()});
}

}  // namespace

Command DensifyCommand() {
  return {"densify",
          "Make a dense cloud and a textured mesh from a result or a COLMAP model",
          "RESULT",
          "RESULT is a folder that 'reconstruct', 'merge' or 'align' wrote, or a COLMAP model. It "
          "stays\nas it is, and DIR gets a whole result.",
          "ekfsfm densify statue --mesh --out statue-mesh",
          {{"out", "DIR", true},
           {"overwrite"},
           {"images", "DIR|VIDEO", false, "The images or the video, if they are not found."},
           {"masks", "DIR|FILE"},
           {"mesh", "", false, "Also write a textured mesh: DIR/mesh.ply and mesh.glb."},
           {"detail", "FACTOR"},
           {"crop", "auto|none"},
           {"watertight"},
           {"model-format", "binary|text"},
           {"threads", "N"},
           {"verbose", "N"}},
          RunDensify};
}

}  // namespace ekfsfm
