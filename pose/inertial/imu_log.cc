#include "pose/inertial/imu_log.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// A line between two samples misses the curve of the reading. These are the second derivatives of
// a hand's shake, in rad/s³ and m/s⁴. They matter only where samples are missing.
constexpr double kRateCurvature = 100;
constexpr double kForceCurvature = 600;

double SquaredDensity(double noise, double curvature, double spacing) {
  return Square(noise) + Square(curvature * Square(spacing) / 12) * spacing;
}

// `spacing` is that of the samples around the step.
void Advance(const ImuSample& from, const ImuSample& to, double spacing, const ImuNoise& noise,
             Preintegration& sum) {
  const double dt = to.time - from.time;
  const Eigen::Vector3d rate = (from.gyroscope + to.gyroscope) / 2 - sum.bias.head<3>();
  const Eigen::Matrix3d before = sum.turn.toRotationMatrix();
  sum.turn = (sum.turn * ExpRotation(rate * dt)).normalized();
  const Eigen::Matrix3d after = sum.turn.toRotationMatrix();
  const Eigen::Vector3d first = before * (from.accelerometer - sum.bias.tail<3>());
  const Eigen::Vector3d last = after * (to.accelerometer - sum.bias.tail<3>());
  sum.shift += dt * sum.velocity + dt * dt * (2 * first + last) / 6;
  sum.velocity += dt * (first + last) / 2;

  const Eigen::Matrix3d by_turn = Skew(-dt * (first + last) / 2);
  const auto carry = [&](auto& errors) {
    const auto gain = by_turn.lazyProduct(errors.template topRows<3>()).eval();
    errors.template bottomRows<3>() += dt * (errors.template middleRows<3>(3) + gain / 2);
    errors.template middleRows<3>(3) += gain;
  };
  const Eigen::Matrix3d by_reading = -dt * (before + after) / 2;
  carry(sum.by_bias);
  sum.by_bias.block<3, 3>(0, 0) += by_reading;
  sum.by_bias.block<3, 3>(3, 0) += by_turn * by_reading / 2;
  sum.by_bias.block<3, 3>(3, 3) += by_reading;
  sum.by_bias.block<3, 3>(6, 3) += by_reading * dt / 2;

  carry(sum.covariance);
  sum.covariance.transposeInPlace();
  carry(sum.covariance);
  const double force = dt * SquaredDensity(noise.accelerometer, kForceCurvature, spacing);
  sum.covariance.diagonal().head<3>().array() +=
      dt * SquaredDensity(noise.gyroscope, kRateCurvature, spacing);
  sum.covariance.diagonal().segment<3>(3).array() += force;
  sum.covariance.diagonal().tail<3>().array() += force * dt * dt / 3;
  sum.covariance.block<3, 3>(3, 6).diagonal().array() += force * dt / 2;
  sum.covariance.block<3, 3>(6, 3).diagonal().array() += force * dt / 2;
}

}  // namespace

Preintegration Preintegration::WithBias(const Vector6d& other) const {
  const Vector9d change = by_bias * (other - bias);
  Preintegration moved = *this;
  moved.bias = other;
  moved.turn = ExpRotation(change.head<3>()) * turn;
  moved.velocity += change.segment<3>(3);
  moved.shift += change.tail<3>();
  return moved;
}

void RequireValid(const ImuSample& sample, std::optional<double> last_time) {
  if (!std::isfinite(sample.time + sample.gyroscope.sum() + sample.accelerometer.sum()))
    throw std::invalid_argument("an IMU sample holds a number that is not finite");
  if (last_time && sample.time <= *last_time) {
    throw std::invalid_argument("the IMU's time must increase, but " + std::to_string(sample.time) +
                                " follows " + std::to_string(*last_time));
  }
}

void ImuLog::Add(const ImuSample& sample) {
  RequireValid(sample, samples_.empty() ? std::nullopt : std::optional(samples_.back().time));
  samples_.push_back({sample.time, gyroscope_factor_ * sample.gyroscope,
                      accelerometer_factor_ * sample.accelerometer});
}

void ImuLog::ForgetBefore(double time) {
  while (samples_.size() > 1 && samples_[1].time <= time) samples_.pop_front();
}

void ImuLog::ScaleReadings(double gyroscope, double accelerometer) {
  gyroscope_factor_ *= gyroscope;
  accelerometer_factor_ *= accelerometer;
  for (ImuSample& sample : samples_) {
    sample.gyroscope *= gyroscope;
    sample.accelerometer *= accelerometer;
  }
}

std::deque<ImuSample>::const_iterator ImuLog::After(double time) const {
  return std::upper_bound(samples_.begin(), samples_.end(), time,
                          [](double own, const ImuSample& sample) { return own < sample.time; });
}

bool ImuLog::Covers(double from, double to) const {
  if (samples_.empty() || from < samples_.front().time - kMaxOverhang ||
      to > samples_.back().time + kMaxOverhang)
    return false;
  for (auto next = std::max(After(from), samples_.begin() + 1);
       next != samples_.end() && next[-1].time < to; ++next) {
    if (next->time - next[-1].time > kMaxGap) return false;
  }
  return true;
}

ImuSample ImuLog::At(double time) const {
  const auto next = After(time);
  const ImuSample& before = next == samples_.begin() ? *next : next[-1];
  const ImuSample& after = next == samples_.end() ? before : *next;
  const double share = &before == &after ? 0 : (time - before.time) / (after.time - before.time);
  return {time, before.gyroscope + share * (after.gyroscope - before.gyroscope),
          before.accelerometer + share * (after.accelerometer - before.accelerometer)};
}

Preintegration ImuLog::Integrate(double from, double to, const Vector6d& bias,
                                 const ImuNoise& noise) const {
  // Holding a reading errs about as much as a line over so many times as long.
  constexpr double kSpacingPerOverhang = 3;
  Preintegration sum{.seconds = to - from, .bias = bias};
  ImuSample last = At(from);
  for (auto next = After(from); last.time < to; ++next) {
    const bool is_past_end = next == samples_.end();
    const ImuSample now = is_past_end || next->time > to ? At(to) : *next;
    double spacing = 0;
    if (is_past_end || next == samples_.begin()) {
      spacing = kSpacingPerOverhang * (is_past_end ? to - next[-1].time : next->time - from);
    } else {
      spacing = next->time - next[-1].time;
    }
    Advance(last, now, spacing, noise, sum);
    if (is_past_end) break;
    last = now;
  }
  return sum;
}

void RequireValid(const Imu& imu) {
  const ImuNoise& noise = imu.noise;
  for (const double density :
       {noise.gyroscope, noise.accelerometer, noise.gyroscope_walk, noise.accelerometer_walk}) {
    if (!std::isfinite(density) || density <= 0)
      throw std::invalid_argument("an IMU's noise densities must be finite and positive");
  }
  const Rigid3 mount = imu.cam_from_imu.value_or(Rigid3{});
  if (!std::isfinite(imu.time_offset.value_or(0)) || !mount.translation.allFinite() ||
      !(std::abs(mount.rotation.norm() - 1) < 1e-3))
    throw std::invalid_argument(
        "an IMU's time offset and pose must be finite, with a unit quaternion");
}

}  // namespace ekfsfm
