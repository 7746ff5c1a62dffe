#pragma once

#include "sfm/backend/control/control_fit.h"
#include "sfm/backend/control/marker_scale.h"
#include "sfm/backend/gps/fix_alignment.h"
#include "sfm/backend/imu/imu_feed.h"
#include "sfm/backend/map_refiner.h"

namespace ekfsfm {

// A polished map, brought into metres by an IMU, GPS, control points and markers as far as they go.
struct FusedMap {
  struct ModelFit {
    World world = {};
    // Whether the log covers it.
    bool has_imu = false;
    // Its terms were in the bundle adjustment, so the scale is the same throughout.
    bool is_held_by_imu = false;
    // Unless none of its views has a fix.
    std::optional<FixAlignment> fixes = {};
    // If the survey has any.
    std::optional<ControlFit> control = {};
    std::optional<MarkerScale> markers = {};
  };

  // Without descriptors.
  Map map;
  // By submap.
  std::map<int, ModelFit> models = {};
  std::optional<ImuFault> imu_fault = {};
  ImuCalibration calibration = {};
  double imu_noise_factor = 1;
  // Views after which the IMU and the images disagree.
  std::vector<ViewId> disputed = {};
};

// Works on a copy, so an IMU that is refused leaves no trace, and `map` is as it was. `imu` may be
// null. `noise` is by submap, and so is `known`, for those that are in metres already, as by a
// rig. See docs/sensors.md.
FusedMap FuseSensors(Map& map, ImuFeed* imu, const RefinementOptions& options,
                     const std::map<int, KeypointNoise>& noise,
                     const std::map<int, World>& known = {}, const Survey& survey = {});

}  // namespace ekfsfm
