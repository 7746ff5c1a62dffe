#include "ekfsfm/pose/ekfpnp.h"

#include <limits>
#include <stdexcept>
#include <string>

#include "pose/camera_check.h"
#include "pose/filter/paper_filter.h"
#include "pose/filter/robust_filter.h"
#include "pose/filter/smoother.h"

namespace ekfsfm {
namespace {

std::unique_ptr<PoseFilter> MakeFilter(const Camera& camera, const Ekfpnp::Options& options) {
  if (options.preset == Preset::kPaper) return std::make_unique<PaperFilter>(camera);
  return std::make_unique<RobustFilter>(camera, RobustFilterOptions{}, options.seed);
}

}  // namespace

struct Ekfpnp::Parts {
  std::unique_ptr<PoseFilter> filter;
  bool keep_history = false;
  double last_time = -std::numeric_limits<double>::infinity();
  std::vector<FilterStep> history = {};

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
  if (options.readout == 0) return;
  if (!std::isfinite(options.readout) || options.width <= 0 || options.height <= 0)
    throw std::invalid_argument("a readout time must be finite, and needs the image's size");
  parts_->filter->SetShutter({options.readout, {options.width, options.height}});
}

Ekfpnp::Ekfpnp(Ekfpnp&& other) noexcept = default;
Ekfpnp& Ekfpnp::operator=(Ekfpnp&& other) noexcept = default;
Ekfpnp::~Ekfpnp() = default;

PoseEstimate Ekfpnp::Update(double time, std::span<const Correspondence> matches) {
  parts_->CheckTime(time);
  const FilterStep step = parts_->filter->Try(time, matches);
  parts_->filter->Commit(step);
  parts_->last_time = time;
  if (parts_->keep_history) parts_->history.push_back(step);
  return step.Estimate();
}

PoseEstimate Ekfpnp::Predict(double time) const {
  parts_->CheckTime(time);
  return parts_->filter->Predict(time).Estimate();
}

std::vector<PoseEstimate> Ekfpnp::Smooth() const {
  if (!parts_->keep_history) throw std::logic_error("Smooth() needs the option keep_history");
  return SmoothBackwards(parts_->history);
}

}  // namespace ekfsfm
