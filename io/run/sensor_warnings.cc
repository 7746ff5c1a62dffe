#include <fmt/format.h>

#include "io/run/warnings.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Between two times by the IMU's clock.
void WarnOfGaps(const SensorInput::Inertial& inertial, double first, double last,
                std::vector<std::string>& warnings) {
  // So many samples in a row may be late by chance.
  constexpr double kMinSamples = 10;
  const std::deque<ImuSample>& samples = inertial.log.Samples();
  std::vector<double> steps;
  std::vector<double> starts;
  for (size_t i = 1; i < samples.size(); ++i) {
    if (samples[i].time <= first || samples[i - 1].time >= last) continue;
    steps.push_back(samples[i].time - samples[i - 1].time);
    starts.push_back(samples[i - 1].time - first);
  }
  const double limit = std::min(ImuLog::kMaxGap, kMinSamples * Median(steps));
  const auto gaps = std::ranges::count_if(steps, [&](double step) { return step > limit; });
  if (gaps == 0) return;
  const auto longest = std::ranges::max_element(steps);
  warnings.push_back(fmt::format(
      "{}: it has {} of {:.2f} s, {:.1f} s into the capture; {}", inertial.source.string(),
      gaps == 1 ? "a gap" : fmt::format("{} gaps, the longest", gaps), *longest,
      std::max(0.0, starts[longest - steps.begin()]),
      *longest > ImuLog::kMaxGap ? "only the images lead across it" : "it counts for less there"));
}

void WarnOfCover(const Outcome& outcome, const SensorInput::Inertial& inertial,
                 std::vector<std::string>& warnings) {
  const Reconstruction& result = outcome.reconstruction;
  if (result.frames.empty()) return;
  const double offset = result.imu && result.imu->refusal.empty()
                            ? result.imu->time_offset
                            : inertial.imu.time_offset.value_or(0);
  const double first = result.frames.front().time + offset;
  const double last = result.frames.back().time + offset;
  const double late = inertial.log.Samples().front().time - first;
  const double early = last - inertial.log.Samples().back().time;
  if (late > ImuLog::kMaxGap)
    warnings.push_back(
        fmt::format("{}: it does not cover all frames: it begins {:.1f} s after the first",
                    inertial.source.string(), late));
  if (early > ImuLog::kMaxGap)
    warnings.push_back(
        fmt::format("{}: it does not cover all frames: it ends {:.1f} s before the last",
                    inertial.source.string(), early));
  WarnOfGaps(inertial, first, last, warnings);
}

}  // namespace

std::vector<std::string> SensorWarnings(const RunState& run, const Outcome& outcome) {
  const SensorInput& sensors = *run.sensors;
  std::vector<std::string> warnings = sensors.warnings;
  if (sensors.inertial) WarnOfCover(outcome, *sensors.inertial, warnings);
  if (!sensors.gps) return warnings;
  std::ranges::move(sensors.gps->Warnings(), std::back_inserter(warnings));
  if (!sensors.gps->IsInUse()) return warnings;
  const auto without = std::ranges::count_if(run.frames, [&](const FrameRecord& record) {
    return record.source.camera == 0 && !sensors.FixOf(record.source);
  });
  if (without > 0)
    warnings.push_back(fmt::format(
        "{}: it has no GPS fix for {} of {} frames", sensors.gps->Source().string(), without,
        std::ranges::count(run.frames, 0,
                           [](const FrameRecord& record) { return record.source.camera; })));
  return warnings;
}

}  // namespace ekfsfm
