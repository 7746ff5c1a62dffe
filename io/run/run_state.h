#pragma once

#include "ekfsfm/io/reconstruct.h"
#include "io/run/camera_choice.h"
#include "io/sensors/sensor_input.h"

namespace ekfsfm {

struct FrameRecord {
  // Without its image.
  SourceFrame source;
  // Its index in the reconstruction, or -1 if it was skipped.
  int mapped = -1;
  bool is_duplicate = false;
  // Of its pixels.
  std::uint32_t fingerprint = 0;
  // Seconds of work, on whichever thread.
  double decode = 0;
  double features = 0;
  double mapping = 0;
  // A JPEG file, of some frames.
  std::string thumbnail = {};
};

// What a run knows of its input while it lasts. Its result keeps only an Outcome.
struct RunState {
  // Without the callbacks, and with `refine`, `alignment` and `live` set.
  ReconstructOptions options;
  SourceDescription source = {};
  CameraChoice camera = {};
  std::shared_ptr<const SensorInput> sensors = std::make_shared<SensorInput>();
  std::vector<FrameRecord> frames = {};
};

}  // namespace ekfsfm
