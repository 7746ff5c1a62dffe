#include "sfm/frontend/inertial_aid.h"

#include <glog/logging.h>

#include <utility>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// In seconds: what an alignment looks back on, and the wait after one with and without metres.
constexpr double kAlignmentWindow = 6;
constexpr double kRealignAfter = 3;
constexpr double kRetryAfter = 0.5;

// The turn about z and the shift that bring one pose closest to another.
Similarity3 LevelMotion(const Rigid3& from, const Rigid3& to) {
  const Eigen::Quaterniond turn = to.rotation.conjugate() * from.rotation;
  Similarity3 motion{.rotation = Eigen::Quaterniond(turn.w(), 0, 0, turn.z()).normalized()};
  motion.translation = to.Centre() - motion * from.Centre();
  return motion;
}

}  // namespace

bool InertialAid::IsAlignedWith(ViewId view) const {
  return submap_ != kNone && view != kNone && map_.SubmapOf(view) == submap_;
}

bool InertialAid::HasUsefulPose() const {
  return filter_ && filter_->IsUnderWay() &&
         IsUseful(filter_->State().covariance.topLeftCorner<6, 6>(), depth_);
}

ViewPrior InertialAid::Sharpen(ViewPrior prior) const {
  if (!filter_ || !IsAlignedWith(prior.keyframe) || prior.step.status == PoseStatus::kNoPose)
    return prior;
  FilterStep step = prior.step;
  step.MoveWorld(metres_from_map_);
  step = filter_->Predict(step);
  step.MoveWorld(metres_from_map_.Inverse());
  if (step.is_inertial) prior.step = step;
  return prior;
}

void InertialAid::Note(const Registration& registration) {
  if (IsAlignedWith(registration.keyframe)) measured_ = registration.StepOfLead(map_);
}

void InertialAid::Correct(InertialFilter& filter, ViewId id, FilterStep measured) {
  // Radians, and a share of the depth. Bundle adjustment moves a view less, and a loop more.
  constexpr double kSlightMove = 0.01;
  const double depth_before = measured.depth;
  const Vector6d move = PoseDifference(map_.PoseOf(id), measured.state.cam_from_world);
  measured.MoveWorld(metres_from_map_);
  filter.Commit(measured);
  depth_ = measured.depth;
  if (map_.SubmapOf(id) == submap_ &&
      std::hypot(move.head<3>().norm() / depth_before, move.tail<3>().norm()) < kSlightMove)
    return filter.MoveTo(metres_from_map_.MoveCamera(map_.PoseOf(id)));
  submap_ = map_.SubmapOf(id);
  metres_from_map_ = Similarity3::FromRigid(filter.State().cam_from_world.Inverse()) *
                     Similarity3{depth_ / map_.MedianDepth(id)} *
                     Similarity3::FromRigid(map_.PoseOf(id));
  next_alignment_ = map_.TimeOf(id);
}

PoseEstimate InertialAid::MoveOn(ViewId id) {
  const Frame& frame = map_.FrameOf(id);
  if (imu_ == nullptr) return map_.TrackingOf(id).filtered;
  const TimeInto timer(statistics_.seconds.sensors);
  const std::optional<FilterStep> measured = std::exchange(measured_, std::nullopt);
  if (filter_ && measured) {
    Correct(*filter_, id, *measured);
  } else if (filter_) {
    FilterStep unseen;
    unseen.time = frame.time;
    filter_->Commit(filter_->Predict(unseen));
    next_alignment_ = std::min(next_alignment_, frame.time + kRetryAfter);
  }
  const bool is_new_world = frame.IsRegistered() && frame.time >= next_alignment_ && Align(id);

  PoseEstimate estimate = map_.TrackingOf(id).filtered;
  const bool is_placed = IsAlignedWith(id) && filter_ && filter_->IsUnderWay();
  const bool in_metres = is_placed || HasUsefulPose();
  if (in_metres && filter_) {
    if (!is_placed) estimate = {frame.time, PoseStatus::kCoasted, {}};
    estimate.cam_from_world = filter_->State().cam_from_world;
    estimate.covariance = filter_->State().covariance.topLeftCorner<6, 6>();
  }
  if (estimate.status == PoseStatus::kNoPose) return estimate;
  if (std::exchange(in_metres_, in_metres) != in_metres || is_new_world)
    estimate.status = PoseStatus::kStarted;
  return estimate;
}

bool InertialAid::Align(ViewId id) {
  // In seconds, about a time offset that has been found.
  constexpr double kCloseReach = 0.02;
  const double time = map_.TimeOf(id);
  const auto track = [&](double spacing) {
    return TrackOf(map_, time - kAlignmentWindow, spacing, NonKeyframePoses::kCarried);
  };
  next_alignment_ = time + (IsAlignedWith(id) ? kRealignAfter : kRetryAfter);
  const auto [fault, rough] = imu_->Align(track(ImuFeed::kSpacing), found_.value_or(imu_->given),
                                          found_ ? kCloseReach : ImuFeed::kNearReach);
  InertialAlignment alignment{fault};
  if (!fault)
    alignment = AlignInertially(track(InertialAlignment::kSpacing), imu_->log, rough,
                                LeverSigmaOf(imu_->given));
  if (alignment.fault && alignment.fault->IsDisagreement()) {
    VLOG(1) << "the IMU disagrees at view " << id;
    filter_.reset();
    found_.reset();
    submap_ = kNone;
    next_alignment_ = time + 2 * kRetryAfter;
  }
  for (const InertialAlignment::Submap& submap : alignment.submaps) {
    if (!submap.world.in_metres || submap.nodes.back().seen.view != id) continue;
    next_alignment_ = time + (IsAlignedWith(id) ? kRealignAfter : 2 * kRetryAfter);
    const ImuModel& model = alignment.calibration.model;
    // The lever keeps its prior.
    found_ = {imu_->given.noise,
              Rigid3{model.cam_from_imu.rotation, rough.model.cam_from_imu.translation},
              model.time_offset};
    return Adopt(submap, alignment.calibration);
  }
  return false;
}

bool InertialAid::Adopt(const InertialAlignment::Submap& submap,
                        const ImuCalibration& calibration) {
  // What a few seconds leave open: in m/s, rad/s and m/s².
  constexpr double kVelocitySigma = 0.02;
  constexpr double kGyroscopeSigma = 2e-3;
  constexpr double kAccelerometerSigma = 0.03;
  const InertialAlignment::Node& node = submap.nodes.back();
  const Frame& frame = map_.FrameOf(node.seen.view);
  const Rigid3 upright = node.upright_from_map.MoveCamera(map_.PoseOf(node.seen.view));
  const bool goes_on = HasUsefulPose();
  const Similarity3 level =
      goes_on && filter_ ? LevelMotion(upright, filter_->State().cam_from_world) : Similarity3{};
  submap_ = frame.submap;
  metres_from_map_ = level * node.upright_from_map;
  depth_ = metres_from_map_.scale * map_.ImageOf(node.seen.view).depth;

  InertialState state{frame.time, level.MoveCamera(upright), level.rotation * node.velocity};
  state.bias << calibration.bias.head<3>(), node.accelerometer_bias;
  state.covariance.topLeftCorner<6, 6>() =
      metres_from_map_.MoveCovariance(map_.TrackingOf(node.seen.view).filtered.covariance);
  state.covariance.diagonal().head<3>().array() += Square(calibration.turn_sigma * depth_);
  state.covariance.diagonal().segment<3>(3).array() += Square(calibration.turn_sigma);
  state.covariance.diagonal().segment<3>(6).setConstant(
      Square(kVelocitySigma) + Square(submap.world.scale_sigma * node.velocity.norm()));
  state.covariance.diagonal().segment<3>(9).setConstant(Square(kGyroscopeSigma));
  state.covariance.diagonal().tail<3>().setConstant(Square(kAccelerometerSigma));
  if (!filter_) filter_.emplace(imu_->log, calibration.model);
  filter_->Resume(state, calibration.model);
  return !goes_on;
}

}  // namespace ekfsfm
