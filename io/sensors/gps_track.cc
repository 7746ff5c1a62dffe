#include "io/sensors/gps_track.h"

#include <array>

#include "io/sensors/local_frame.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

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

GpsTrack GpsTrack::Of(std::span<const GpsReading> readings) {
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
  const GeoPoint middle{Median(parts[0]), Median(parts[1]), Median(parts[2])};
  std::vector<GeoPoint> points;
  std::vector<double> distances;
  for (const GpsReading& reading : readings) {
    points.push_back({reading.latitude, std::remainder(reading.longitude, 360),
                      reading.height.value_or(middle.height)});
    distances.push_back(ToLocal(middle, points.back()).norm());
  }
  const double reach = 10 * Median(distances);
  const GeoPoint origin =
      points[std::ranges::find_if(distances, [&](double distance) { return distance <= reach; }) -
             distances.begin()];

  std::vector<Fix> fixes;
  for (const GpsReading& reading : readings) {
    const double horizontal =
        IsStated(reading.horizontal_error)
            ? reading.horizontal_error
            : kUsualSigma * (IsStated(reading.dilution) ? std::max(1.0, reading.dilution) : 1);
    const double vertical =
        IsStated(reading.vertical_error) ? reading.vertical_error : 2 * horizontal;
    fixes.push_back({ToLocal(origin, points[fixes.size()]), horizontal,
                     reading.height ? vertical : std::max(vertical, kUnknownHeightSigma),
                     reading.time});
  }
  MarkStrays(fixes);
  return {origin, std::move(fixes)};
}

std::optional<Fix> GpsTrack::At(double time) const {
  // In m/s²: a line between two fixes misses the path by what this does in the time.
  constexpr double kAcceleration = 0.5;
  const auto next = std::partition_point(fixes.begin(), fixes.end(),
                                         [&](const Fix& fix) { return fix.time < time; });
  if (next != fixes.end() && next->time == time) return *next;
  if (next == fixes.begin() || next == fixes.end()) return std::nullopt;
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

std::vector<GpsReading> InTimeOrder(std::vector<GpsReading> readings) {
  std::erase_if(readings, [](const GpsReading& reading) { return !reading.time; });
  std::ranges::stable_sort(readings, {}, &GpsReading::time);
  readings.erase(
      std::unique(readings.begin(), readings.end(),
                  [](const GpsReading& a, const GpsReading& b) { return a.time == b.time; }),
      readings.end());
  return readings;
}

}  // namespace ekfsfm
