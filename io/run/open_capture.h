#pragma once

#include "io/run/camera_choice.h"
#include "io/sensors/sensor_input.h"

namespace ekfsfm {

class Pipeline;

// What a Capture holds.
struct OpenCapture {
  // Throws std::invalid_argument if the capture has been moved from.
  static OpenCapture& Of(const Capture& capture);

  // The frames from their start. Throws FileError.
  [[nodiscard]] std::unique_ptr<FrameSource> OpenSource() const;

  void UseFirstCameraAlone();
  // Where the calibration gives the frames their own.
  void ApplyCameras(FrameSource& source) const;

  // All its samples, if it has one.
  void FeedImuTo(Pipeline& pipeline) const;

  Path input;
  // The files and folders that it reads.
  std::vector<Path> sources;
  FrameSelection selection;
  Path masks;
  std::unique_ptr<FrameSource> frames;
  CameraChoice camera;
  std::shared_ptr<const SensorInput> sensors;
  double seconds_to_open = 0;
};

}  // namespace ekfsfm
