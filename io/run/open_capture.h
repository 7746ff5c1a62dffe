#pragma once

#include "io/run/camera_choice.h"

namespace ekfsfm {

// What a Capture holds.
struct OpenCapture {
  // Throws std::invalid_argument if the capture has been moved from.
  static OpenCapture& Of(const Capture& capture);

  // The frames from their start. Throws FileError.
  [[nodiscard]] std::unique_ptr<FrameSource> OpenSource() const;

  Path input;
  // The files and folders that it reads.
  std::vector<Path> sources;
  FrameSelection selection;
  Path masks;
  std::unique_ptr<FrameSource> frames;
  CameraChoice camera;
  double seconds_to_open = 0;
};

}  // namespace ekfsfm
