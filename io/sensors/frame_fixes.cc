#include "io/sensors/frame_fixes.h"

#include <fmt/format.h>

#include "io/frames/natural_order.h"
#include "io/sensors/gps_clock.h"
#include "io/sensors/local_frame.h"
#include "io/text/text_table.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// By the frame's index. A video's frames are named by theirs.
std::map<int, GpsReading> ByName(const std::vector<GpsReading>& readings,
                                 const SourceDescription& frames) {
  std::map<std::string, int> indices;
  for (const SourceDescription::Moment& moment : frames.moments) {
    if (!frames.is_video)
      indices[ToLower(FrameStem(frames.files[moment.index].string()))] = moment.index;
  }
  std::map<int, GpsReading> named;
  for (const GpsReading& reading : readings) {
    const std::string stem = ToLower(FrameStem(reading.name));
    if (frames.is_video && stem.starts_with("frame_")) {
      if (const std::optional<int> index = NumberInName(reading.name))
        named.emplace(*index, reading);
    } else if (indices.contains(stem)) {
      named.emplace(indices[stem], reading);
    }
  }
  // A column of times may spell a few names by chance.
  const bool may_be_times = !readings.empty() && readings[0].time && ParseNumber(readings[0].name);
  if (may_be_times && 2 * named.size() < std::min(readings.size(), indices.size())) named.clear();
  return named;
}

// In order, each time once.
std::vector<GpsReading> ByTime(std::vector<GpsReading> readings) {
  std::erase_if(readings, [](const GpsReading& reading) { return !reading.time; });
  std::stable_sort(readings.begin(), readings.end(),
                   [](const GpsReading& a, const GpsReading& b) { return a.time < b.time; });
  readings.erase(
      std::unique(readings.begin(), readings.end(),
                  [](const GpsReading& a, const GpsReading& b) { return a.time == b.time; }),
      readings.end());
  return readings;
}

bool IsStated(double error) { return error > 0 && std::isfinite(error); }

// Photographs in no order have none, since their usual step is as wide as the place.
void MarkStrays(std::span<Fix> fixes) {
  if (fixes.size() < 4) return;
  std::vector<double> steps(fixes.size() - 1);
  for (size_t i = 0; i < steps.size(); ++i) steps[i] = fixes[i].DistanceTo(fixes[i + 1]);
  const double usual_step = Median(steps);
  for (size_t i = 0; i < fixes.size(); ++i) {
    const Fix& one = fixes[i == 0 ? 2 : i - 1];
    const Fix& other = fixes[i == steps.size() ? i - 2 : i + 1];
    const double off_path =
        (fixes[i].position - (one.position + other.position) / 2).head<2>().norm();
    fixes[i].is_stray =
        off_path > fixes[i].SlackTo(one) + std::max(one.DistanceTo(other), 2 * usual_step);
  }
}

}  // namespace

FrameFixes::FrameFixes(std::vector<GpsReading> readings, const SourceDescription& frames,
                       const Path& file, std::vector<std::string>& warnings) {
  if (const std::map<int, GpsReading> named = ByName(readings, frames); !named.empty()) {
    readings.clear();
    for (const auto& [index, reading] : named) readings.push_back(reading);
    const std::vector<Fix> fixes = ToFixes(readings, file, warnings);
    for (const auto& [index, reading] : named) of_frames_.emplace(index, fixes[of_frames_.size()]);
    return;
  }
  const std::string first_name = readings.at(0).name;
  readings = ByTime(std::move(readings));
  if (readings.empty())
    throw FileError(file, fmt::format("it names none of the frames; its first name is '{}'",
                                      first_name.substr(0, 60)));
  std::vector<double> track(readings.size());
  std::transform(readings.begin(), readings.end(), track.begin(),
                 [](const GpsReading& reading) { return reading.time.value_or(0); });
  const std::vector<std::optional<double>> times =
      TimesInTrack(frames, track, std::remainder(readings[0].longitude, 360), file, warnings);
  // A track may go on for a day and a hundred miles.
  const std::optional<double> first = *std::min_element(times.begin(), times.end());
  const std::optional<double> last = *std::max_element(times.begin(), times.end());
  std::erase_if(readings, [&](const GpsReading& reading) {
    const double time = reading.time.value_or(0);
    return time + kMaxFixGap < first.value_or(time) || time - kMaxFixGap > last.value_or(time);
  });
  if (readings.empty()) throw FileError(file, "it has a gap where the frames were taken");
  track_ = ToFixes(readings, file, warnings);
  if (frames.is_video) {
    const double ahead = times[0].value_or(0) - frames.moments[0].time;
    for (Fix& fix : track_) fix.time = fix.time.value_or(0) - ahead;
    return;
  }
  for (size_t i = 0; i < times.size(); ++i) {
    const std::optional<double>& time = times[i];
    if (const std::optional<Fix> fix = time ? At(*time) : std::nullopt)
      of_frames_.emplace(frames.moments[i].index, *fix);
  }
  track_.clear();
}

std::vector<Fix> FrameFixes::ToFixes(std::span<const GpsReading> readings, const Path& file,
                                     std::vector<std::string>& warnings) {
  // In metres: a consumer receiver's error on each axis under an open sky, and how far from level a
  // path without heights is taken to be.
  constexpr double kUsualSigma = 2;
  constexpr double kUnknownHeightSigma = 10;
  std::array<std::vector<double>, 3> parts;
  for (const GpsReading& reading : readings) {
    parts[0].push_back(reading.latitude);
    parts[1].push_back(reading.longitude);
    if (reading.height) parts[2].push_back(*reading.height);
  }
  if (parts[2].empty())
    warnings.push_back(file.string() +
                       ": its fixes have no heights, so the path was taken to be level");
  const GeoPoint middle{Median(parts[0]), Median(parts[1]), Median(parts[2])};
  std::vector<GeoPoint> points;
  std::vector<double> distances;
  for (const GpsReading& reading : readings) {
    points.push_back({reading.latitude, std::remainder(reading.longitude, 360),
                      reading.height.value_or(middle.height)});
    distances.push_back(ToLocal(middle, points.back()).norm());
  }
  const double reach = 10 * Median(distances);
  origin_ = points[std::find_if(distances.begin(), distances.end(),
                                [&](double distance) { return distance <= reach; }) -
                   distances.begin()];

  std::vector<Fix> fixes;
  for (const GpsReading& reading : readings) {
    const double horizontal =
        IsStated(reading.horizontal_error)
            ? reading.horizontal_error
            : kUsualSigma * (IsStated(reading.dilution) ? std::max(1.0, reading.dilution) : 1);
    const double vertical =
        IsStated(reading.vertical_error) ? reading.vertical_error : 2 * horizontal;
    fixes.push_back({ToLocal(origin_, points[fixes.size()]), horizontal,
                     reading.height ? vertical : std::max(vertical, kUnknownHeightSigma),
                     reading.time});
  }
  MarkStrays(fixes);
  return fixes;
}

std::optional<Fix> FrameFixes::At(double time) const {
  // In m/s²: a line between two fixes misses the path by what this does in the time.
  constexpr double kAcceleration = 0.5;
  const auto next = std::partition_point(track_.begin(), track_.end(),
                                         [&](const Fix& fix) { return fix.time < time; });
  if (next != track_.end() && next->time == time) return *next;
  if (next == track_.begin() || next == track_.end()) return std::nullopt;
  const Fix& before = next[-1];
  const double since = time - before.time.value_or(0);
  const double until = next->time.value_or(0) - time;
  if (since + until > kMaxFixGap) return std::nullopt;
  return Fix{(until * before.position + since * next->position) / (since + until),
             std::hypot(std::max(before.horizontal_sigma, next->horizontal_sigma),
                        kAcceleration * since * until / 2),
             std::max(before.vertical_sigma, next->vertical_sigma), time,
             before.is_stray || next->is_stray};
}

std::optional<Fix> FrameFixes::Of(const SourceFrame& frame) const {
  const auto named = of_frames_.find(frame.index);
  return named == of_frames_.end() ? At(frame.time) : named->second;
}

}  // namespace ekfsfm
