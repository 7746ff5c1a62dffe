#include "sfm/optim/shared_parameters.h"

#include <set>

#include "pose/rotation.h"

namespace ekfsfm {

BundleValues::BundleValues(const Bundle& bundle)
    : cameras(bundle.cameras),
      views(bundle.views),
      readout(bundle.readout),
      extra(bundle.extra.values) {
  points.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points) points.push_back(point.position);
}

std::vector<Term> BundleValues::ExtraTerms(const Bundle& bundle) const {
  if (!bundle.extra.linearise) return {};
  std::vector<Term> terms = bundle.extra.linearise(views, extra);
  for (Term& term : terms) term.Weigh(bundle.extra.keypoint_variance);
  return terms;
}

template <typename Test>
void SharedParameters::AddFor(int kind, const Test& has_it) {
  const auto position = static_cast<int>(all_.size());
  for (int view = 0; view < std::ssize(bundle_.views); ++view) {
    if (!has_it(bundle_.views[view])) continue;
    if (std::ssize(all_) == position)
      all_.push_back(
          {kind, kind < LensParameter::kCount ? bundle_.views[view].framing.group : view});
    Assign(view);
  }
}

void SharedParameters::Assign(int view) {
  const auto position = static_cast<int>(all_.size()) - 1;
  std::vector<Block>& blocks = blocks_[view];
  if (blocks.empty() || blocks.back().index != position / 6) blocks.push_back({position / 6});
  blocks.back().kinds[position % 6] = all_.back().kind;
}

void SharedParameters::AddShifts() {
  std::vector<int> first_of_view(bundle_.views.size(), kNone);
  for (int view = 0; view < std::ssize(bundle_.views); ++view) {
    const std::optional<Bundle::ShiftPrior>& prior = bundle_.views[view].shift_prior;
    if (!prior) continue;
    const int previous = prior->previous == kNone ? kNone : first_of_view[prior->previous];
    first_of_view[view] = static_cast<int>(all_.size());
    for (int axis = 0; axis < 2; ++axis) {
      all_.push_back({kShift + axis, view, previous == kNone ? kNone : previous + axis});
      Assign(view);
    }
  }
}

SharedParameters::SharedParameters(const Bundle& bundle, const BundleOptions& options)
    : bundle_(bundle), options_(options), blocks_(bundle.views.size()) {
  for (int group = 0; options.refine_camera && group < std::ssize(bundle.cameras); ++group) {
    for (int kind = 0; kind < LensParameter::kCount; ++kind) {
      if (bundle.cameras[group].free[kind])
        AddFor(kind, [&](const Bundle::Pose& view) { return view.framing.group == group; });
    }
  }
  if (options.refine_readout)
    AddFor(kReadout, [](const Bundle::Pose& view) { return !view.velocity.IsZero(); });
  std::set<int> zooms = {kNone};
  for (const Bundle::Pose& own : bundle.views) {
    if (zooms.insert(own.zoom_number).second)
      AddFor(kZoom, [&](const Bundle::Pose& view) { return view.zoom_number == own.zoom_number; });
    for (int axis = 0; bundle.has_free_skews && axis < 3; ++axis)
      AddFor(kSkew + axis, [&](const Bundle::Pose& view) { return &view == &own; });
  }
  AddShifts();
  AddMounts();
}

SharedParameters::Prior SharedParameters::PriorOf(const Parameter& parameter,
                                                  const BundleValues& values) const {
  const auto [kind, owner, previous] = parameter;
  if (kind >= kMountTurn) return PriorOfMount(parameter, values);
  if (kind >= kSkew)
    return {-values.views[owner].shutter_motion.skew[kind - kSkew],
            1 / Square(options_.skew_sigma)};
  if (kind >= kShift) {
    const Bundle::ShiftPrior prior = values.views[owner].shift_prior.value_or(Bundle::ShiftPrior{});
    Eigen::Vector2d error = prior.mean - values.views[owner].framing.shift;
    if (prior.previous != kNone) error += prior.memory * values.views[prior.previous].framing.shift;
    return {error[kind - kShift], 1 / Square(prior.sigma), 0, prior.memory};
  }
  if (kind == kZoom)
    return {std::log(bundle_.views[owner].framing.zoom / values.views[owner].framing.zoom),
            1 / Square(options_.zoom_sigma)};
  if (kind == kReadout) return {};
  constexpr double kLensStiffness = 100;
  const CameraGroup& group = values.cameras[owner];
  const bool is_in_pixels = kind == LensParameter::kCentreX || kind == LensParameter::kCentreY;
  return {group.PriorError(kind), group.information[kind],
          kLensStiffness / (is_in_pixels ? Square(group.camera.fx) : 1)};
}

double SharedParameters::PriorCost(const BundleValues& values) const {
  double cost = 0;
  for (const Parameter& parameter : all_) {
    const Prior prior = PriorOf(parameter, values);
    cost += prior.information * Square(prior.error);
  }
  return cost;
}

void SharedParameters::Move(const Eigen::VectorXd& step, BundleValues& values) const {
  for (int i = 0; i < std::ssize(all_); ++i) {
    const auto [kind, owner, previous] = all_[i];
    if (kind < LensParameter::kCount) MoveParameter(values.cameras[owner].camera, kind, step[i]);
    if (kind == kReadout) values.readout += step[i];
  }
  for (size_t view = 0; view < blocks_.size(); ++view) {
    Bundle::Pose& pose = values.views[view];
    for (const Block& block : blocks_[view]) {
      for (int slot = 0; slot < 6; ++slot) {
        const int kind = block.kinds[slot];
        if (kind < kReadout || kind >= kMountTurn) continue;
        const double amount = step[6 * block.index + slot];
        if (kind == kReadout) pose.shutter_motion = pose.shutter_motion + pose.velocity * amount;
        if (kind == kZoom) pose.framing.zoom *= std::exp(amount);
        if (kind >= kShift && kind < kSkew) pose.framing.shift[kind - kShift] += amount;
        if (kind >= kSkew) pose.shutter_motion.skew[kind - kSkew] += amount;
      }
    }
  }
  MoveMounts(step, values);
}

}  // namespace ekfsfm
