#include "io/sensors/gps_clock.h"

#include <fmt/format.h>

#include "io/images/exif.h"
#include "io/sensors/gps_track.h"

namespace ekfsfm {
namespace {

using Meaning = CameraClock::Meaning;

// Any zone may be the camera's, but a whole hour near the sun's time is likeliest. A video's header
// claims UTC, which a GoPro's is not.
std::vector<Meaning> MeaningsOf(const SourceDescription& frames, bool has_zone, double longitude) {
  constexpr double kUnusual = 3;
  constexpr double kMaxZoneSurprise = 5;
  const bool is_as_stated = has_zone || (frames.is_video && !frames.recorded.is_local);
  std::vector<Meaning> meanings;
  for (int quarter = -48; quarter <= 56; ++quarter) {
    const double zone = quarter / 4.0;
    const double off_sun = std::abs(zone - (has_zone ? 0 : longitude / 15));
    double surprise = std::min(kMaxZoneSurprise, off_sun) + (quarter % 4 == 0 ? 0 : kUnusual);
    if (is_as_stated) surprise = quarter == 0 ? 0 : surprise + 1;
    meanings.push_back(
        {3600 * zone, surprise + (frames.recorded.is_of_the_end ? kUnusual : 0), zone});
    if (frames.is_video)
      meanings.push_back({3600 * zone + frames.recorded.duration,
                          surprise + (frames.recorded.is_of_the_end ? 0 : kUnusual), zone, true});
  }
  return meanings;
}

// For a video, evenly from its first frame to its last.
std::vector<double> SomeDates(const CameraClock& clock, const SourceDescription& frames) {
  constexpr size_t kCount = 20;
  std::vector<double> dates;
  for (const auto& [index, date] : clock.of_images) dates.push_back(date);
  for (size_t i = 0; clock.of_video && i <= kCount; ++i)
    dates.push_back(*clock.of_video + std::lerp(frames.moments.front().time,
                                                frames.moments.back().time,
                                                static_cast<double>(i) / kCount));
  return dates;
}

double ShareInTrack(std::span<const double> dates, double ahead,
                    std::span<const GpsReading> track) {
  const auto count = std::ranges::count_if(dates, [&](double date) {
    const auto next = std::ranges::partition_point(
        track, [&](const GpsReading& reading) { return reading.time < date - ahead - kMaxFixGap; });
    return next != track.end() && next->time < date - ahead + kMaxFixGap;
  });
  return static_cast<double>(count) / static_cast<double>(dates.size());
}

}  // namespace

std::optional<double> CameraClock::DateOf(const SourceDescription::Moment& frame) const {
  if (of_video) return *of_video + frame.time;
  const auto found = of_images.find(frame.index);
  return found == of_images.end() ? std::nullopt : std::optional(found->second);
}

std::optional<CameraClock> ClockAgainst(std::span<const GpsReading> track,
                                        const SourceDescription& frames, const Path& file) {
  const double begin = track.front().time.value_or(0);
  const double end = track.back().time.value_or(0);
  if (frames.has_times && frames.moments.front().time < end + 1 &&
      frames.moments.back().time > begin - 1)
    return std::nullopt;
  CameraClock clock{.of_video = frames.recorded.date.seconds};
  bool has_zone = frames.recorded.date.has_zone;
  for (size_t i = 0; !frames.is_video && i < frames.moments.size(); ++i) {
    const int index = frames.moments[i].index;
    const DateTime taken = ReadShotTag(frames.files[index]).taken;
    if (taken.seconds) clock.of_images[index] = *taken.seconds;
    has_zone |= taken.has_zone;
  }
  const std::vector<double> dates = SomeDates(clock, frames);
  if (dates.empty() && !frames.has_times)
    throw FileError(file,
                    "its fixes go by time, but the frames have no times and no EXIF dates; give a "
                    "table by image name");
  clock.meanings = MeaningsOf(frames, has_zone, std::remainder(track[0].longitude, 360));
  double least = std::numeric_limits<double>::infinity();
  for (const Meaning& meaning : clock.meanings) {
    const double share = ShareInTrack(dates, meaning.ahead, track);
    const double surprise = meaning.surprise + kSurpriseOfNoFixes * (1 - share);
    if (!(share > 0 && surprise < least)) continue;
    least = surprise;
    clock.likeliest = meaning;
  }
  if (std::isfinite(least)) return clock;
  throw FileError(
      file, fmt::format("it does not cover the frames: it runs from {} to {}, and they begin at {}",
                        DescribeTime(begin), DescribeTime(end),
                        DescribeTime(dates.empty() ? frames.moments[0].time : dates[0])));
}

}  // namespace ekfsfm
