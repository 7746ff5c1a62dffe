#pragma once

#include <stdexcept>
#include <string>

#include "ekfsfm/io/error.h"
#include "ekfsfm/io/result.h"

namespace ekfsfm {

// What puts a model into its user's world. docs/world.md describes each.
struct WorldOptions {
  // Whether it asks for another world than the images and the sensors give.
  [[nodiscard]] bool MovesModels() const { return !control.empty() || marker_size > 0 || upright; }

  // In the form of OpenDroneMap's gcp_list.txt. Check points are only measured.
  Path control = {};
  Path check = {};
  // Of points.las, and of those files if they name none: an EPSG code, a PROJ string or WKT.
  std::string crs = {};
  // The side of the black square of AprilTags of the family 36h11, in metres. Zero seeks none.
  double marker_size = 0;
  // Puts z up and the ground at z = 0, if the scene shows them.
  bool upright = false;
};

struct AlignOptions {
  WorldOptions world = {};
  // A file of points that were picked in the result's report.
  Path picks = {};
  // The result's images or video, if they are not where it says.
  Path images = {};
  // As in ReconstructOptions.
  int threads = 0;
  Path out = {};
  WriteOptions write = {};
};

// Puts the result in a folder into a world, without mapping again. That folder stays as it is.
//
//   Align("flight", {.world = {.control = "gcp_list.txt"}, .out = "placed"});
//
// Throws FileError, also if the largest model cannot be given what was asked for, and
// std::invalid_argument for options that do not fit together.
Result Align(const Path& result, const AlignOptions& options);

}  // namespace ekfsfm
