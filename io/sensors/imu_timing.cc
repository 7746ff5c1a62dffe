#include <Eigen/LU>

#include "io/sensors/imu_table.h"
#include "pose/inertial/imu_log.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Over stretches that are longer than a burst, so that neither those nor a gap mislead it.
double UsualStep(std::span<const ImuSample> samples) {
  const size_t stretch = std::min<size_t>(500, samples.size() / 4);
  std::vector<double> steps;
  for (size_t i = stretch; i < samples.size(); ++i)
    steps.push_back((samples[i].time - samples[i - stretch].time) / static_cast<double>(stretch));
  return Median(steps);
}

// `ends` are the last samples of bursts that have no gap between them, from `first` on. Each
// arrived a little after it was measured, by an amount that a line through those around it evens
// out.
void SpreadRun(size_t first, std::span<const size_t> ends, double usual_step,
               std::vector<ImuSample>& samples) {
  constexpr size_t kReach = 20;
  std::vector<double> evened;
  for (size_t i = 0; i < ends.size(); ++i) {
    Eigen::Matrix2d normal = Eigen::Matrix2d::Zero();
    Eigen::Vector2d right = Eigen::Vector2d::Zero();
    for (size_t j = i - std::min(i, kReach); j < std::min(ends.size(), i + kReach + 1); ++j) {
      const Eigen::Vector2d row(1, static_cast<double>(ends[j]) - static_cast<double>(ends[i]));
      normal += row * row.transpose();
      right += row * (samples[ends[j]].time - samples[ends[i]].time);
    }
    evened.push_back(samples[ends[i]].time + (ends.size() > 1 ? (normal.inverse() * right)[0] : 0));
  }
  for (size_t i = 0; i < ends.size(); first = ends[i++] + 1) {
    const size_t later = std::max<size_t>(i, 1);
    const double step = later < ends.size() ? (evened[later] - evened[later - 1]) /
                                                  static_cast<double>(ends[later] - ends[later - 1])
                                            : usual_step;
    for (size_t k = first; k <= ends[i]; ++k)
      samples[k].time = evened[i] - step * static_cast<double>(ends[i] - k);
  }
}

}  // namespace

bool SpreadBursts(std::vector<ImuSample>& samples) {
  constexpr size_t kMinSamples = 20;
  if (samples.size() < kMinSamples) return false;
  const double step = UsualStep(samples);
  std::vector<size_t> ends;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (i + 1 == samples.size() || samples[i + 1].time - samples[i].time > step / 2)
      ends.push_back(i);
  }
  if (!(step > 0) || 4 * ends.size() > 3 * samples.size()) return false;
  for (size_t begin = 0, next = 1; begin < ends.size(); ++next) {
    // Samples were lost where a burst comes much later than its length explains.
    if (next < ends.size() &&
        samples[ends[next]].time - samples[ends[next - 1]].time <
            step * (1.75 * static_cast<double>(ends[next] - ends[next - 1]) + 3))
      continue;
    SpreadRun(begin == 0 ? 0 : ends[begin - 1] + 1, std::span(ends).subspan(begin, next - begin),
              step, samples);
    begin = next;
  }
  return true;
}

std::vector<ImuSample> JoinSensors(std::span<const ImuSample> gyroscope,
                                   std::span<const ImuSample> accelerometer) {
  ImuLog forces;
  for (const ImuSample& sample : accelerometer) forces.Add(sample);
  std::vector<ImuSample> samples;
  for (const ImuSample& rate : gyroscope) {
    if (forces.Covers(rate.time, rate.time))
      samples.push_back({rate.time, rate.gyroscope, forces.At(rate.time).accelerometer});
  }
  return samples;
}

}  // namespace ekfsfm
