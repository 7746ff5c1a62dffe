#pragma once

#include <optional>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// How a rig holds one of its further cameras. Lengths are in the rig's unit.
struct Mount {
  // How far off a given one is thought to be: in radians, and in shares of its length along that
  // and across it.
  static constexpr double kTurnSigma = 0.005;
  static constexpr double kLengthSigma = 0.003;
  static constexpr double kSideSigma = 0.02;

  // Then the rig's unit is the metre.
  [[nodiscard]] bool IsInMetres() const { return given && !is_contradicted; }
  // `scale` is the length of the rig's unit in the map.
  [[nodiscard]] Rigid3 At(double scale) const {
    return {cam_from_first.rotation, scale * cam_from_first.translation};
  }

  // In the rig, from 1.
  int camera = 1;
  std::optional<Rigid3> given = {};
  Rigid3 cam_from_first = {};
  // The images have borne it out, or shown it. Until then, the camera's views have no poses.
  bool is_found = false;
  // They have shown another than the one given.
  bool is_contradicted = false;
  // Along the worst axis, once the map is polished.
  double turn_sigma = 0;
  double centre_sigma = 0;
};

// The length of the rig's unit in a map, which one camera alone may have begun at any scale.
struct RigScale {
  double value = 1;
  // The mounts then hold the map's scale. Until then, it follows that.
  bool is_known = false;
};

}  // namespace ekfsfm
