#include "io/sensors/gps_clock.h"

#include <fmt/format.h>

#include "io/images/exif.h"

namespace ekfsfm {
namespace {

using Times = std::vector<std::optional<double>>;

struct Dates {
  Times times = {};
  bool has_zone = false;
};

Dates DatesOf(const SourceDescription& frames) {
  Dates dates;
  for (const SourceDescription::Moment& moment : frames.moments) {
    DateTime taken;
    if (!frames.is_video) {
      taken = ReadShotTag(frames.files[moment.index]).taken;
    } else if (frames.recorded_at) {
      // The header claims UTC, but many cameras write their local time there.
      taken.seconds = *frames.recorded_at + moment.time;
    }
    dates.times.push_back(taken.seconds);
    dates.has_zone |= taken.has_zone;
  }
  return dates;
}

// The share of the frames' span that lies in the track's, were their clock so far ahead.
double Overlap(const Times& times, std::span<const double> track, double ahead) {
  double first = std::numeric_limits<double>::infinity();
  double last = -first;
  for (const std::optional<double>& time : times) {
    first = std::min(first, time.value_or(first));
    last = std::max(last, time.value_or(last));
  }
  if (first > last) return 0;
  return std::max(0.0, 1 + std::min(last - ahead, track.back()) -
                           std::max(first - ahead, track.front())) /
         (1 + last - first);
}

// In hours ahead of UTC. Of those that fit best, a whole hour near the sun's time.
std::optional<double> ZoneThatFits(const Times& times, std::span<const double> track,
                                   double longitude) {
  std::optional<double> best;
  std::pair<double, double> best_merit;
  for (int quarter = -48; quarter <= 56; ++quarter) {
    const double zone = quarter / 4.0;
    const double overlap = std::ceil(10 * Overlap(times, track, 3600 * zone));
    const std::pair merit(overlap, -std::abs(zone - longitude / 15) - (quarter % 4 == 0 ? 0 : 24));
    if (overlap == 0 || (best && merit <= best_merit)) continue;
    best = zone;
    best_merit = merit;
  }
  return best;
}

}  // namespace

Times TimesInTrack(const SourceDescription& frames, std::span<const double> track, double longitude,
                   const Path& file, std::vector<std::string>& warnings) {
  Times own;
  for (const SourceDescription::Moment& moment : frames.moments) own.emplace_back(moment.time);
  if (frames.has_times && Overlap(own, track, 0) > 0) return own;
  Dates dates = DatesOf(frames);
  const bool fits_as_stated =
      (dates.has_zone || frames.is_video) && Overlap(dates.times, track, 0) > 0;
  if (fits_as_stated) return dates.times;
  if (const std::optional<double> zone = ZoneThatFits(dates.times, track, longitude)) {
    warnings.push_back(fmt::format(
        "{}: the camera's clock was taken to be at UTC{:+g}, which puts the frames in this track",
        file.string(), *zone));
    for (std::optional<double>& time : dates.times)
      time = time ? std::optional(*time - 3600 * *zone) : std::nullopt;
    return dates.times;
  }
  std::optional<double> start = dates.times.front();
  if (!start && frames.has_times) start = own.front();
  if (!start)
    throw FileError(file,
                    "its fixes go by time, but the frames have no times and no EXIF dates; give a "
                    "table by image name");
  throw FileError(
      file,
      fmt::format("it does not cover the frames: it runs from {} to {}, and they begin at {}",
                  DescribeTime(track.front()), DescribeTime(track.back()), DescribeTime(*start)));
}

}  // namespace ekfsfm
