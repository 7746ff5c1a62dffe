#include "io/sensors/frame_fixes.h"

#include <fmt/format.h>

#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"
#include "io/images/exif.h"
#include "io/text/text_table.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// By the frame's index. A video's frames are named by theirs.
std::map<int, GpsReading> ByName(const std::vector<GpsReading>& readings,
                                 const SourceDescription& frames, const Path& file) {
  std::map<int, GpsReading> named;
  std::vector<std::string> listed;
  for (const GpsReading& reading : readings) {
    const std::string& name = listed.emplace_back(ToLower(reading.name));
    if (!frames.is_video || !FrameStem(name).starts_with("frame_")) continue;
    if (const std::optional<int> index = NumberInName(name)) named.emplace(*index, reading);
  }
  if (frames.is_video) return named;
  std::vector<std::string> own;
  own.reserve(frames.files.size());
  for (const Path& image : frames.files) own.push_back(ToLower(std::filesystem::absolute(image)));
  const NamePairing pairing = PairNames(own, listed);
  for (const SourceDescription::Moment& moment : frames.moments) {
    if (const std::optional<size_t>& row = pairing.partners[moment.index])
      named.emplace(moment.index, readings[*row]);
  }
  // A column of times may spell a few names by chance.
  const bool may_be_times = readings[0].time && ParseNumber(readings[0].name);
  if (may_be_times && 2 * named.size() < std::min(readings.size(), frames.moments.size()))
    return {};
  if (!pairing.ambiguous.empty())
    throw FileError(file, fmt::format("several images have the name '{}'; give each its folder",
                                      FrameStem(pairing.ambiguous)));
  return named;
}

// Metres that were taken for degrees would be.
void RequireNeighbours(const GpsTrack& track, const Path& file) {
  constexpr double kMaxStep = 5000;
  std::vector<double> steps;
  for (size_t i = 1; i < track.fixes.size(); ++i)
    steps.push_back((track.fixes[i].position - track.fixes[i - 1].position).norm());
  if (steps.size() > 2 && Median(steps) > kMaxStep)
    throw FileError(file,
                    fmt::format("its fixes lie {:.0f} km apart as a rule, so they seem not to "
                                "be latitudes and longitudes",
                                Median(steps) / 1000));
}

}  // namespace

FrameFixes::FrameFixes(const GpsLog& log, const SourceDescription& frames, const Path& file,
                       std::optional<double> ahead) {
  const std::map<int, GpsReading> named = ByName(log.readings, frames, file);
  if (named.empty()) {
    std::vector<GpsReading> timed = InTimeOrder(log.readings);
    if (timed.empty())
      throw FileError(file, fmt::format("it names none of the frames; its first name is '{}'",
                                        log.readings.at(0).name.substr(0, 60)));
    TakeByTime(std::move(timed), frames, file, ahead);
    return;
  }
  std::vector<GpsReading> readings;
  readings.reserve(named.size());
  for (const auto& [index, reading] : named) readings.push_back(reading);
  track_ = GpsTrack::Of(readings);
  RequireNeighbours(track_, file);
  const bool has_times =
      std::ranges::any_of(readings, [](const GpsReading& one) { return one.time.has_value(); });
  for (const auto& [index, reading] : named) {
    Fix fix = track_.fixes[of_frames_.size()];
    // The pauses between flights show only in the times.
    if (!has_times && !frames.is_video) fix.time = ReadShotTag(frames.files[index]).taken.seconds;
    of_frames_.emplace(index, fix);
  }
  track_.fixes.clear();
}

void FrameFixes::TakeByTime(std::vector<GpsReading> readings, const SourceDescription& frames,
                            const Path& file, std::optional<double> ahead) {
  clock_ = ClockAgainst(readings, frames, file);
  if (clock_ && !ahead) ahead = clock_->likeliest.ahead;
  std::map<int, double> times;
  double first = std::numeric_limits<double>::infinity();
  double last = -first;
  for (const SourceDescription::Moment& moment : frames.moments) {
    const std::optional<double> own = clock_ ? clock_->DateOf(moment) : moment.time;
    if (!own) continue;
    const double time = times[moment.index] = *own - ahead.value_or(0);
    first = std::min(first, time);
    last = std::max(last, time);
  }
  // A track may go on for a day and a hundred miles.
  std::erase_if(readings, [&](const GpsReading& reading) {
    return reading.time < first - kMaxFixGap || reading.time > last + kMaxFixGap;
  });
  if (readings.empty()) throw FileError(file, "it has a gap where the frames were taken");
  track_ = GpsTrack::Of(readings);
  RequireNeighbours(track_, file);
  if (frames.is_video) {
    for (Fix& fix : track_.fixes)
      fix.time = fix.time.value_or(0) - (first - frames.moments[0].time);
    return;
  }
  for (const auto& [index, time] : times) {
    if (const std::optional<Fix> fix = track_.At(time)) of_frames_.emplace(index, *fix);
  }
  track_.fixes.clear();
}

std::optional<Fix> FrameFixes::Of(const SourceFrame& frame) const {
  const auto named = of_frames_.find(frame.index);
  return named == of_frames_.end() ? track_.At(frame.time) : named->second;
}

}  // namespace ekfsfm
