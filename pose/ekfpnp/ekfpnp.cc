#include "ekfsfm/pose/ekfpnp.h"

#include <limits>
#include <stdexcept>
#include <string>

#include "pose/camera_check.h"
#include "pose/ekfpnp/smoother.h"
#include "pose/filter/paper_filter.h"
#include "pose/filter/robust_filter.h"
#include "pose/inertial/inertial_filter.h"

namespace ekfsfm {
namespace {

std::unique_ptr<PoseFilter> MakeFilter(const Camera& camera, const Ekfpnp::Options& options) {
  if (options.preset == Preset::kPaper) return std::make_unique<PaperFilter>(camera);
  return std::make_unique<RobustFilter>(camera, RobustFilterOptions{}, options.seed);
}

std::vector<MountedCamera> MountedCamerasOf(const Ekfpnp::Options& options) {
  std::vector<MountedCamera> others;
  others.reserve(options.rig.size());
  for (const RigCamera& other : options.rig) {
    RequireValid(other);
    if (!other.cam_from_first || options.preset != Preset::kDefault)
      throw std::invalid_argument("a rig's cameras need their mounts and the default preset");
    others.push_back({other.camera, *other.cam_from_first, {options.width, options.height}});
  }
  return others;
}

ImuModel ModelOf(const Imu& imu, const Ekfpnp::Options& options) {
  RequireValid(imu);
  if (!imu.cam_from_imu || options.preset != Preset::kDefault || !options.gravity.allFinite())
    throw std::invalid_argument(
        "an IMU needs its cam_from_imu, a finite gravity and the default preset");
  return {imu.noise, *imu.cam_from_imu, imu.time_offset.value_or(0), options.gravity};
}

}  // namespace

struct Ekfpnp::Parts {
  std::unique_ptr<PoseFilter> filter;
  bool keep_history = false;
  int cameras = 1;
  double last_time = -std::numeric_limits<double>::infinity();
  std::vector<FilterStep> history = {};
  ImuLog log = {};
  double time_offset = 0;
  std::optional<InertialFilter> inertial = {};
  std::vector<InertialStep> inertial_history = {};

  [[nodiscard]] FilterStep Predict(double time) const {
    CheckTime(time);
    return inertial ? inertial->Predict(filter->Predict(time)) : filter->Predict(time);
  }

  void CheckTime(double time) const {
    if (!std::isfinite(time)) throw std::invalid_argument("the time is not a finite number");
    if (time <= last_time) {
      throw std::invalid_argument("time must increase, but " + std::to_string(time) + " follows " +
                                  std::to_string(last_time));
    }
  }
};

std::string_view ToString(PoseStatus status) {
  switch (status) {
    case PoseStatus::kStarted: return "started";
    case PoseStatus::kTracked: return "tracked";
    case PoseStatus::kCoasted: return "coasted";
    case PoseStatus::kRestarted: return "restarted";
    case PoseStatus::kNoPose: break;
  }
  return "no pose";
}

Ekfpnp::Ekfpnp(const Camera& camera) : Ekfpnp(camera, Options{}) {}

Ekfpnp::Ekfpnp(const Camera& camera, const Options& options)
    : parts_(std::make_unique<Parts>(Parts{MakeFilter(camera, options), options.keep_history})) {
  RequireValid(camera);
  parts_->filter->SetRig(MountedCamerasOf(options));
  parts_->cameras = 1 + static_cast<int>(options.rig.size());
  if (options.imu) {
    const ImuModel model = ModelOf(*options.imu, options);
    parts_->time_offset = model.time_offset;
    parts_->inertial.emplace(parts_->log, model);
  }
  if (options.readout == 0) return;
  if (!std::isfinite(options.readout) || options.width <= 0 || options.height <= 0)
    throw std::invalid_argument("a readout time must be finite, and needs the image's size");
  parts_->filter->SetShutter({options.readout, {options.width, options.height}});
}

Ekfpnp::Ekfpnp(Ekfpnp&& other) noexcept = default;
Ekfpnp& Ekfpnp::operator=(Ekfpnp&& other) noexcept = default;
Ekfpnp::~Ekfpnp() = default;

PoseEstimate Ekfpnp::Update(double time, std::span<const Correspondence> matches) {
  for (const Correspondence& match : matches) {
    if (match.camera < 0 || match.camera >= parts_->cameras)
      throw std::invalid_argument("the rig has no camera " + std::to_string(match.camera));
  }
  const FilterStep step = parts_->filter->Update(parts_->Predict(time), matches);
  parts_->filter->Commit(step);
  parts_->last_time = time;
  if (parts_->keep_history) parts_->history.push_back(step);
  if (parts_->inertial) {
    const InertialStep inertial = parts_->inertial->Commit(step);
    if (parts_->keep_history) parts_->inertial_history.push_back(inertial);
    parts_->log.ForgetBefore(time + parts_->time_offset);
  }
  return step.Estimate();
}

void Ekfpnp::AddImu(const ImuSample& sample) {
  if (!parts_->inertial) throw std::logic_error("AddImu() needs the option imu");
  parts_->log.Add(sample);
}

std::optional<ImuState> Ekfpnp::Inertial() const {
  if (!parts_->inertial || !parts_->inertial->IsUnderWay()) return std::nullopt;
  const InertialState& state = parts_->inertial->State();
  return ImuState{state.velocity, state.bias.head<3>(), state.bias.tail<3>(),
                  state.covariance.bottomRightCorner<9, 9>()};
}

PoseEstimate Ekfpnp::Predict(double time) const { return parts_->Predict(time).Estimate(); }

std::vector<PoseEstimate> Ekfpnp::Smooth() const {
  if (!parts_->keep_history) throw std::logic_error("Smooth() needs the option keep_history");
  return SmoothBackwards(parts_->history, parts_->inertial_history);
}

}  // namespace ekfsfm
