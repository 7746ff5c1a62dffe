#include <stdexcept>
#include <string>
#include <vector>

#include "tools/cli/capture_flags.h"
#include "tools/cli/command.h"
#include "tools/cli/flags.h"
#include "tools/cli/run_on_console.h"
#include "tools/cli/world_flags.h"

DEFINE_string(picks, "",
              "Points picked in the report: a distance, the floor, an origin, a direction.");

namespace ekfsfm {
namespace {

int RunAlign(const std::vector<std::string>& operands) {
  try {
    return AlignOnConsole(operands[0], {.world = WorldFlags(),
                                        .picks = FLAGS_picks,
                                        .images = FLAGS_images,
                                        .out = FLAGS_out,
                                        .write = WriteFlags()});
  } catch (const std::invalid_argument& error) {
    throw UsageError(error.what());
  }
}

}  // namespace

Command AlignCommand() {
  return {"align",
          "Give a finished result its scale, its up or its place on the map",
          "RESULT",
          "RESULT is a folder that 'reconstruct' or 'merge' wrote. It stays as it is, and nothing "
          "is\nmapped again.",
          "ekfsfm align flight --control gcp_list.txt --out placed",
          {{"out", "DIR", true},
           {"overwrite"},
           {"control", "FILE"},
           {"check", "FILE"},
           {"crs", "CRS"},
           {"marker-size", "METRES"},
           {"upright"},
           {"picks", "FILE"},
           {"images", "DIR|VIDEO"},
           {"model-format", "binary|text"},
           {"threads", "N"},
           {"verbose", "N"}},
          RunAlign};
}

}  // namespace ekfsfm
