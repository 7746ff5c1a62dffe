#pragma once

#include <map>

#include "io/base/gps_reading.h"
#include "io/frames/frame_source.h"

namespace ekfsfm {

// Of frames that lie outside the track, on the scale of Meaning::surprise.
constexpr double kSurpriseOfNoFixes = 8;

// The dates that a camera gave its frames, and what those may mean by the clock of a GPS track.
struct CameraClock {
  struct Meaning {
    // Seconds to take off a date.
    double ahead = 0;
    // The negative logarithm of how likely it is beforehand, against the usual one.
    double surprise = 0;
    // Hours from the zone that the date states, or else from UTC.
    double zone = 0;
    bool dates_the_end = false;
  };

  [[nodiscard]] std::optional<double> DateOf(const SourceDescription::Moment& frame) const;

  // In seconds since 1970: a video's, and by their index those of photographs.
  std::optional<double> of_video = {};
  std::map<int, double> of_images = {};
  std::vector<Meaning> meanings = {};
  // Of those that put the frames in the track.
  Meaning likeliest = {};
};

// Nothing if the frames' own times lie in the track, whose readings are in the order of theirs.
// Otherwise they are dated by EXIF or the video's header. Throws FileError unless some meaning of
// that puts them in the track.
std::optional<CameraClock> ClockAgainst(std::span<const GpsReading> track,
                                        const SourceDescription& frames, const Path& file);

}  // namespace ekfsfm
