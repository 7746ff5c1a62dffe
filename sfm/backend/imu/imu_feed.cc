#include "sfm/backend/imu/imu_feed.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

bool IsAbout(double value, double expected) { return std::abs(std::log(value / expected)) < 0.3; }

double UsualForce(const ImuLog& log) {
  const std::deque<ImuSample>& samples = log.Samples();
  std::vector<double> forces;
  for (size_t i = 0; i < samples.size(); i += samples.size() / 500 + 1)
    forces.push_back(samples[i].accelerometer.norm());
  return Median(forces);
}

}  // namespace

GyroAlignment ImuFeed::Align(const CameraTrack& track, const Imu& known, double reach) {
  GyroAlignment alignment = AlignGyroscope(track, log, known, reach);
  if (!was_in_degrees && alignment.fault && alignment.fault->kind == ImuFault::Kind::kOtherGain &&
      IsAbout(alignment.fault->figure, Degrees(1))) {
    was_in_degrees = true;
    log.ScaleReadings(Radians(1), 1);
    alignment = AlignGyroscope(track, log, known, reach);
  }
  if (alignment.fault) return alignment;
  const double force = UsualForce(log);
  if (!was_in_g && IsAbout(force, 1)) {
    was_in_g = true;
    log.ScaleReadings(1, kStandardGravity);
  } else if (!IsAbout(force, kStandardGravity)) {
    alignment.fault = {ImuFault::Kind::kNoGravity, force};
  }
  return alignment;
}

}  // namespace ekfsfm
