#include "tools/cli/dense_flags.h"

#include <gflags/gflags.h>

#include <stdexcept>

#include "io/dense/dense_files.h"
#include "tools/cli/command.h"
#include "tools/cli/flags.h"

DEFINE_bool(dense, false, "Also write a dense cloud, as DIR/dense.ply.");
DEFINE_bool(mesh, false,
            "Also write a dense cloud and a textured mesh: DIR/mesh.ply and mesh.glb.");
DEFINE_double(detail, 1,
              "Of the depth maps, from 0.125 to 2. Twice as much takes four times as long.");
DEFINE_string(crop, "auto", "Whether the mesh of an orbit is cropped to its object.");
DEFINE_bool(watertight, false, "Make the mesh one closed surface, for a printer.");

namespace ekfsfm {

DenseOptions DenseFlags(bool needs_cloud) {
  const DenseOptions options{
      needs_cloud || FLAGS_dense, FLAGS_mesh || FLAGS_watertight, FLAGS_detail,
      Choose<bool>("crop", FLAGS_crop, {{"auto", true}, {"none", false}}), FLAGS_watertight};
  if (!options.IsWanted() && options.detail != 1)
    throw UsageError("--detail needs --dense or --mesh");
  try {
    RequireValid(options, FLAGS_out);
  } catch (const std::invalid_argument& error) {
    throw UsageError(error.what());
  }
  return options;
}

}  // namespace ekfsfm
