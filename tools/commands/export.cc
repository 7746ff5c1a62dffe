#include "ekfsfm/io/export.h"

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "ekfsfm/io/dense.h"
#include "io/base/file.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"
#include "tools/cli/world_flags.h"

DEFINE_string(to, "", "The file to write.");
DEFINE_string(plates, "",
              "Also write undistorted frames that match the camera, and the ST-map back.");
DEFINE_int32(start_frame, 0, "The number that the input's first frame gets, such as 1 or 1001.");
DEFINE_int32(model, 0, "Which model, if there are several. The largest is 0.");

namespace ekfsfm {
namespace {

void PrintShot(const ExportedShot& shot) {
  PrintWarnings(shot.warnings);
  fmt::print("Frames {} to {} at {:.5g} a second, of {}x{} pixels\n", shot.first_frame,
             shot.last_frame, shot.frames_per_second, shot.width, shot.height);
  const std::string zoom = shot.max_focal_length > shot.min_focal_length
                               ? fmt::format(" to {:.3f}", shot.max_focal_length)
                               : "";
  fmt::print("A focal length of {:.3f}{} mm on a film back of {:g} x {:.4f} mm\n",
             shot.min_focal_length, zoom, shot.sensor_width, shot.sensor_height);
  fmt::print("Wrote {}{}\n", OneLine(FLAGS_to),
             FLAGS_plates.empty() ? "" : ", with its plates in " + OneLine(FLAGS_plates));
}

void WriteMesh(const Path& result) {
  if (FLAGS_model != 0 || FLAGS_start_frame != 0 || !FLAGS_plates.empty())
    throw UsageError("--model, --start-frame and --plates are for a camera, and not for the mesh");
  PrintWarnings(ExportMesh(result, FLAGS_to, FLAGS_overwrite));
  fmt::print("Wrote {}\n", OneLine(FLAGS_to));
}

int RunExport(const std::vector<std::string>& operands) {
  try {
    if (const std::string suffix = ToLower(Path(FLAGS_to).extension());
        suffix == ".obj" || suffix == ".stl") {
      WriteMesh(operands[0]);
      return kExitDone;
    }
    PrintShot(
        ExportShot(operands[0], FLAGS_to,
                   {FLAGS_model, FLAGS_start_frame, FLAGS_plates, FLAGS_images, FLAGS_overwrite}));
  } catch (const std::invalid_argument& error) {
    throw UsageError(error.what());
  }
  return kExitDone;
}

}  // namespace

Command ExportCommand() {
  return {"export",
          "Write a result's animated camera, points or mesh for other programs",
          "RESULT",
          "The suffix of FILE chooses the format: .glb, .usda, or .chan, which has the camera "
          "alone.\n.obj and .stl have the mesh.",
          "ekfsfm export walk --to walk.glb --plates plates",
          {{"to", "FILE", true},
           {"overwrite", "", false, "Replace that file, and earlier plates."},
           {"plates", "DIR"},
           {"start-frame", "N"},
           {"model", "N"},
           {"images", "DIR|VIDEO"},
           {"threads", "N"}},
          RunExport};
}

}  // namespace ekfsfm
