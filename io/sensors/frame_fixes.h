#pragma once

#include <map>

#include "io/sensors/gps_clock.h"
#include "io/sensors/gps_track.h"

namespace ekfsfm {

// The fix of each frame of a capture, in metres from an origin.
class FrameFixes {
 public:
  // Readings by name, where any names a frame, and else by time. Frames that need dating are so
  // many seconds `ahead` of the track, or else as is most likely. `file` is what messages name.
  // Throws FileError if no frame gets a fix.
  FrameFixes(const GpsLog& log, const SourceDescription& frames, const Path& file,
             std::optional<double> ahead = {});

  [[nodiscard]] const GeoPoint& Origin() const { return track_.origin; }
  [[nodiscard]] std::optional<Fix> Of(const SourceFrame& frame) const;

  // Unless the fixes go by name or by the frames' own times.
  [[nodiscard]] const std::optional<CameraClock>& Clock() const { return clock_; }

 private:
  void TakeByTime(std::vector<GpsReading> readings, const SourceDescription& frames,
                  const Path& file, std::optional<double> ahead);

  // By the frame's index.
  std::map<int, Fix> of_frames_;
  // It has fixes only for a video, whose frames' times are not known ahead, and by their clock.
  GpsTrack track_;
  std::optional<CameraClock> clock_;
};

}  // namespace ekfsfm
