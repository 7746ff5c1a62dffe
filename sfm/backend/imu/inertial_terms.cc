#include "sfm/backend/imu/inertial_terms.h"

#include "sfm/backend/imu/inertial_alignment.h"

namespace ekfsfm {

InertialTerms::InertialTerms(Bundle& bundle, std::span<const double> times, const EarthFrame& earth,
                             const ImuLog& log, const ImuCalibration& calibration, const Imu& given)
    : earth_(earth),
      start_(calibration),
      given_(given),
      mount_(static_cast<int>(bundle.extra.values.size())) {
  // In seconds. A bias wanders far less in this time than the noise lets it be known.
  constexpr double kEpoch = 1.5;
  const ImuModel& model = calibration.model;
  const auto count = static_cast<int>(times.size());
  for (int view = 0; view < count; ++view) {
    rates_.emplace_back(log.At(times[view] + model.time_offset).gyroscope -
                        calibration.bias.head<3>());
    if (view + 1 == count || times[view + 1] - times[view] > 2 * kMaxCoasting) continue;
    const std::optional<Preintegration> motion =
        model.Integrate(log, times[view], times[view + 1], calibration.bias);
    if (!motion) continue;
    if (epoch_times_.empty() || times[view] > epoch_times_.back() + kEpoch)
      epoch_times_.push_back(times[view]);
    steps_.push_back({view, static_cast<int>(epoch_times_.size()) - 1, *motion});
  }
  Eigen::VectorXd& values = bundle.extra.values;
  values.conservativeResizeLike(Eigen::VectorXd::Zero(VelocityOf(count + count % 2)));
  for (int epoch = 0; epoch < std::ssize(epoch_times_); ++epoch)
    values.segment<6>(BiasOf(epoch)) = calibration.bias;
  GuessVelocities(bundle);
}

void InertialTerms::GuessVelocities(Bundle& bundle) const {
  Eigen::VectorXd& values = bundle.extra.values;
  const Eigen::Vector3d& gravity = start_.model.gravity;
  // The longer step at a view tells more.
  std::vector<double> longest(rates_.size(), 0);
  for (const Step& step : steps_) {
    const Body first = BodyAt(bundle.views, values, step.from);
    const Body second = BodyAt(bundle.views, values, step.from + 1);
    const double dt = step.motion.seconds;
    const Eigen::Vector3d velocity =
        (second.position - first.position - first.axes * step.motion.shift) / dt - gravity * dt / 2;
    if (dt > longest[step.from]) values.segment<3>(VelocityOf(step.from)) = velocity;
    values.segment<3>(VelocityOf(step.from + 1)) =
        velocity + gravity * dt + first.axes * step.motion.velocity;
    longest[step.from + 1] = dt;
  }
}

Rigid3 InertialTerms::MountAt(const Eigen::VectorXd& values) const {
  const Rigid3& start = start_.model.cam_from_imu;
  return {ExpRotation(values.segment<3>(mount_ + 3)) * start.rotation,
          start.translation + values.segment<3>(mount_)};
}

// The samples stay where they were summed. A change of the time offset moves the pose to there.
InertialTerms::Body InertialTerms::BodyAt(std::span<const Bundle::Pose> views,
                                          const Eigen::VectorXd& values, int view) const {
  const Rigid3 world_from_cam = views[view].cam_from_world.Inverse();
  const Rigid3 world_from_imu = world_from_cam * MountAt(values);
  const Eigen::Matrix3d cam_axes = world_from_cam.rotation.toRotationMatrix();
  const double lag = values[Offset()];
  Body body;
  body.velocity = values.segment<3>(VelocityOf(view));
  body.axes = (world_from_imu.rotation * ExpRotation(-lag * rates_[view])).toRotationMatrix();
  body.position = world_from_imu.translation - lag * body.velocity;
  body.by_pose.setIdentity();
  body.by_pose.topRightCorner<3, 3>() =
      -Skew(world_from_imu.translation - world_from_cam.translation);
  body.by_mount.setZero();
  body.by_mount.topLeftCorner<3, 3>() = cam_axes;
  body.by_mount.bottomRightCorner<3, 3>() = cam_axes * LeftJacobian(values.segment<3>(mount_ + 3));
  body.by_offset << -body.velocity, -body.axes * rates_[view];
  return body;
}

Term InertialTerms::TermOf(const Step& step, std::span<const Bundle::Pose> views,
                           const Eigen::VectorXd& values) const {
  using ByThree = Eigen::Matrix<double, 9, 3>;
  using BySix = Eigen::Matrix<double, 9, 6>;
  const Body first = BodyAt(views, values, step.from);
  const Body second = BodyAt(views, values, step.from + 1);
  const Preintegration motion = step.motion.WithBias(values.segment<6>(BiasOf(step.epoch)));
  const double dt = motion.seconds;
  const Eigen::Matrix3d world_from_earth =
      earth_.EarthFromWorld(values).rotation.toRotationMatrix().transpose();
  const Eigen::Vector3d in_earth(0, 0, -kStandardGravity - values[Gravity()]);
  const Eigen::Vector3d gravity = world_from_earth * in_earth;
  const Eigen::Matrix3d back = first.axes.transpose();
  const Eigen::Vector3d gain = second.velocity - first.velocity - dt * gravity;
  const Eigen::Vector3d shift =
      second.position - first.position - dt * (first.velocity + dt / 2 * gravity);
  Vector9d error;
  error << LogRotation(Eigen::Quaterniond(back * second.axes) * motion.turn.conjugate()),
      back * gain - motion.velocity, back * shift - motion.shift;

  const auto linear = [&](double of_velocity, double of_shift) {
    ByThree rows;
    rows << Eigen::Matrix3d::Zero(), of_velocity * back, of_shift * back;
    return rows;
  };
  BySix by_first = BySix::Zero();
  by_first.leftCols<3>() = linear(0, -1);
  by_first.rightCols<3>() << -back, back * Skew(gain), back * Skew(shift);
  BySix by_second = BySix::Zero();
  by_second.leftCols<3>() = linear(0, 1);
  by_second.topRightCorner<3, 3>() = back;
  const ByThree by_gravity = linear(-dt, -dt * dt / 2).lazyProduct(world_from_earth);
  const Eigen::Matrix3d by_earth =
      Skew(in_earth) * LeftJacobian(values.segment<3>(EarthFrame::kTurn));
  const double lag = values[Offset()];
  const int extra = earth_.first;
  return Term(error)
      .By(6 * step.from, BySix(by_first.lazyProduct(first.by_pose)))
      .By(6 * (step.from + 1), BySix(by_second.lazyProduct(second.by_pose)))
      .By(extra + VelocityOf(step.from), linear(-1, lag - dt))
      .By(extra + VelocityOf(step.from + 1), linear(1, -lag))
      .By(extra + BiasOf(step.epoch), BySix(-motion.by_bias))
      .By(extra + mount_,
          BySix(by_first.lazyProduct(first.by_mount) + by_second.lazyProduct(second.by_mount)))
      .By(extra + Offset(), Vector9d(by_first * first.by_offset + by_second * second.by_offset))
      .By(extra + Gravity(), Vector9d(-by_gravity.col(2)))
      .By(extra + EarthFrame::kTurn, ByThree(by_gravity.lazyProduct(by_earth)))
      .Whiten(Matrix9d(Square(noise_factor_) * motion.covariance));
}

void InertialTerms::AddPriors(const Eigen::VectorXd& values, std::vector<Term>& terms) const {
  const auto expect = [&](int index, const Term::Matrix& error, double sigma) {
    terms.push_back(Term::Prior(earth_.first + index, error, sigma));
  };
  expect(mount_,
         Eigen::Vector3d(MountAt(values).translation -
                         given_.cam_from_imu.value_or(Rigid3{}).translation),
         LeverSigmaOf(given_));
  expect(mount_ + 3, values.segment<3>(mount_ + 3), kGivenRotationSigma);
  expect(Offset(), values.segment<1>(Offset()), kTimeOffsetSigma);
  expect(Gravity(), values.segment<1>(Gravity()), kGravitySigma);
  if (epoch_times_.empty()) return;
  expect(BiasOf(0), values.segment<3>(BiasOf(0)), kGyroscopeBiasSigma);
  expect(BiasOf(0) + 3, values.segment<3>(BiasOf(0) + 3), kAccelerometerBiasSigma);
  for (int epoch = 1; epoch < std::ssize(epoch_times_); ++epoch) {
    terms
        .emplace_back(
            Vector6d(values.segment<6>(BiasOf(epoch)) - values.segment<6>(BiasOf(epoch - 1))))
        .By(earth_.first + BiasOf(epoch), Matrix6d(Matrix6d::Identity()))
        .By(earth_.first + BiasOf(epoch - 1), Matrix6d(-Matrix6d::Identity()))
        .DivideEach(Vector6d(
            noise_factor_ *
            start_.model.WalkVariance(epoch_times_[epoch] - epoch_times_[epoch - 1]).cwiseSqrt()));
  }
}

void InertialTerms::Linearise(std::span<const Bundle::Pose> views, const Eigen::VectorXd& values,
                              std::vector<Term>& terms) const {
  // In sigmas, over nine numbers. Wide, since the images' own noise is in the first errors.
  constexpr double kLossScale = 20;
  for (const Step& step : steps_)
    terms.push_back(TermOf(step, views, values).Robustify(kLossScale));
  AddPriors(values, terms);
}

ImuCalibration InertialTerms::CalibrationAt(const Eigen::VectorXd& values,
                                            std::span<const Matrix6d> covariances) const {
  ImuCalibration calibration = start_;
  ImuModel& model = calibration.model;
  model.cam_from_imu = MountAt(values);
  model.time_offset += values[Offset()];
  model.gravity.z() = -kStandardGravity - values[Gravity()];
  const auto epochs = static_cast<Eigen::Index>(epoch_times_.size());
  if (epochs > 0)
    calibration.bias = values.segment(BiasOf(0), 6 * epochs).reshaped(6, epochs).rowwise().mean();
  if (covariances.empty()) return calibration;
  calibration.translation_sigma = WorstSigma(covariances[mount_ / 6].topLeftCorner<3, 3>());
  calibration.rotation_sigma = WorstSigma(covariances[mount_ / 6].bottomRightCorner<3, 3>());
  calibration.time_offset_sigma = std::sqrt(covariances[Offset() / 6](0, 0));
  return calibration;
}

}  // namespace ekfsfm
