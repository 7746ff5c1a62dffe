#pragma once

#include "ekfsfm/io/capture.h"
#include "io/frames/frame_source.h"
#include "io/sensors/gps_input.h"
#include "pose/inertial/imu_log.h"

namespace ekfsfm {

// What a capture has besides its frames.
struct SensorInput {
  struct Inertial {
    Path source;
    Imu imu = {};
    ImuLog log = {};
  };

  [[nodiscard]] std::optional<Fix> FixOf(const SourceFrame& frame) const {
    return gps ? gps->FixOf(frame) : std::nullopt;
  }

  std::optional<Inertial> inertial;
  std::optional<GpsInput> gps;
  // That were read, besides the frames.
  std::vector<Path> files;
  std::vector<std::string> warnings;
  // Of data that is there, but was not asked for.
  std::vector<std::string> hints;
};

// `calibration` is the camera's file, or empty. Throws FileError.
SensorInput OpenSensors(const SourceDescription& frames, const Capture::Options& options,
                        const Path& calibration);

// Where the sensor data that belongs to some frames is. A video's own track is given as the video,
// and EXIF as the images' folder. docs/sensors.md lists the places.
std::optional<Path> FindImuLog(const SourceDescription& frames);
// Only so many images are looked at for EXIF.
std::optional<Path> FindGpsLog(const SourceDescription& frames, size_t images);

}  // namespace ekfsfm
