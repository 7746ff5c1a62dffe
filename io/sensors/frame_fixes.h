#pragma once

#include <map>

#include "ekfsfm/io/geo_point.h"
#include "io/frames/frame_source.h"
#include "io/sensors/gps_reading.h"
#include "sfm/map/fix.h"

namespace ekfsfm {

// The fix of each frame of a capture, in metres from an origin.
class FrameFixes {
 public:
  // Readings by name, where any names a frame, and else by time. `file` is what messages name. Adds
  // warnings, and throws FileError if no frame gets a fix.
  FrameFixes(std::vector<GpsReading> readings, const SourceDescription& frames, const Path& file,
             std::vector<std::string>& warnings);

  // The first fix that is not far from all the rest.
  [[nodiscard]] const GeoPoint& Origin() const { return origin_; }
  [[nodiscard]] std::optional<Fix> Of(const SourceFrame& frame) const;

 private:
  // Sets the origin.
  std::vector<Fix> ToFixes(std::span<const GpsReading> readings, const Path& file,
                           std::vector<std::string>& warnings);
  [[nodiscard]] std::optional<Fix> At(double time) const;

  GeoPoint origin_;
  // By the frame's index.
  std::map<int, Fix> of_frames_;
  // For a video, whose frames' times are not known ahead. In order, and by the frames' clock.
  std::vector<Fix> track_;
};

}  // namespace ekfsfm
