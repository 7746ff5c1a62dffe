#pragma once

#include "io/frames/frame_source.h"

namespace ekfsfm {

// The longest time between two fixes of a track over which it gives a frame one, in seconds.
constexpr double kMaxFixGap = 15;

// For each of the frames' moments, its time by the clock of a GPS track, which has these times in
// order. Where the frames' own times do not lie in the track, they are dated by EXIF or the video's
// header, in the time zone that fits. `longitude` is the track's. Adds warnings, and throws
// FileError.
std::vector<std::optional<double>> TimesInTrack(const SourceDescription& frames,
                                                std::span<const double> track, double longitude,
                                                const Path& file,
                                                std::vector<std::string>& warnings);

}  // namespace ekfsfm
