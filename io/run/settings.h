#pragma once

#include "ekfsfm/io/reconstruct.h"
#include "io/run/camera_choice.h"
#include "io/sensors/sensor_input.h"
#include "sfm/pipelines/mapping_options.h"

namespace ekfsfm {

// With every default worked out, and without the callbacks. Throws for what would otherwise fail
// only after the long work.
ReconstructOptions Settle(ReconstructOptions options);

// From options that are settled.
MappingOptions ToMappingOptions(const ReconstructOptions& options, const CameraChoice& camera,
                                const SourceDescription& frames);

// Throws FileError, with the sensor's file, for options that cannot use it.
void RequireSensorsFit(const SensorInput& sensors, const ReconstructOptions& options);

}  // namespace ekfsfm
