#include "tools/cli/world_flags.h"

#include <cmath>

#include "tools/cli/command.h"

DEFINE_string(control, "", "Control points, as in OpenDroneMap's gcp_list.txt.");
DEFINE_string(check, "", "Points of the same form that are only measured.");
DEFINE_string(crs, "", "The coordinate system of points.las, such as EPSG:25832.");
DEFINE_double(marker_size, 0,
              "The side of the black square of AprilTags (36h11), to give the scale.");
DEFINE_bool(upright, false, "Put z up and the ground at z = 0, if the scene shows them.");
DEFINE_string(images, "", "The result's images or video, if they have moved.");

namespace ekfsfm {

WorldOptions WorldFlags() {
  const bool has_size = !gflags::GetCommandLineFlagInfoOrDie("marker_size").is_default;
  if (has_size && !(FLAGS_marker_size > 0 && std::isfinite(FLAGS_marker_size)))
    throw UsageError("--marker-size is a positive number of metres");
  return {FLAGS_control, FLAGS_check, FLAGS_crs, FLAGS_marker_size, FLAGS_upright};
}

}  // namespace ekfsfm
