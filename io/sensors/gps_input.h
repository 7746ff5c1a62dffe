#pragma once

#include "ekfsfm/pose/rigid.h"
#include "io/sensors/frame_fixes.h"

namespace ekfsfm {

struct PlacedFrame {
  SourceDescription::Moment moment;
  Rigid3 cam_from_world;
};

// A capture's GPS. What its file leaves open, the reconstructed path settles: the camera's clock,
// and whether the fixes are mirrored, as swapped angles or a lost sign make them.
class GpsInput {
 public:
  // `source` is the images' folder for EXIF. Throws FileError if no frame gets a fix.
  GpsInput(Path source, GpsLog log, const SourceDescription& frames);

  // None while the clock is open, or once the fixes have been refused.
  [[nodiscard]] std::optional<Fix> FixOf(const SourceFrame& frame) const;

  // Once. `path` is of one model, in the order of the frames. Unless `may_be_inverted`, the camera
  // is taken to have been the right way up.
  void Settle(std::span<const PlacedFrame> path, const SourceDescription& frames,
              bool may_be_inverted);

  [[nodiscard]] const Path& Source() const { return source_; }
  [[nodiscard]] const GeoPoint& Origin() const { return fixes_.Origin(); }
  [[nodiscard]] HeightDatum Datum() const { return log_.datum; }
  [[nodiscard]] bool IsInUse() const { return is_in_use_; }
  [[nodiscard]] std::vector<std::string> Warnings() const;

 private:
  void SettleClock(std::span<const PlacedFrame> path, const SourceDescription& frames);

  Path source_;
  GpsLog log_;
  FrameFixes fixes_;
  bool is_in_use_;
  std::string of_clock_;
  std::string of_axes_;
};

}  // namespace ekfsfm
