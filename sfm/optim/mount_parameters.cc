// The unknowns of a rig. A mount turns about its own centre, which moves along the baseline and
// across it. The rig's scale is a factor on the one that the bundle started with.

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/optim/shared_parameters.h"

namespace ekfsfm {
namespace {

// The first is along the baseline.
Eigen::Matrix3d AxesOfCentre(const Mount& mount) {
  const Eigen::Vector3d baseline = mount.given.value_or(Rigid3{}).Centre();
  if (baseline.isZero(0)) return Eigen::Matrix3d::Identity();
  return RotationBetween(Eigen::Vector3d::UnitX(), baseline).toRotationMatrix();
}

// Of a point from its first view.
double TypicalDistanceIn(const Bundle& bundle) {
  constexpr size_t kSample = 100;
  std::vector<double> distances;
  for (size_t p = 0; p < bundle.points.size(); p += bundle.points.size() / kSample + 1) {
    const Bundle::Point& point = bundle.points[p];
    distances.push_back(
        (bundle.views[bundle.measurements[point.begin].view].cam_from_world * point.position)
            .norm());
  }
  return Median(distances);
}

Mount MountIn(const std::vector<CameraGroup>& cameras, int group) {
  return cameras[group].mount.value_or(Mount{});
}

}  // namespace

void SharedParameters::AddMounts() {
  constexpr double kLooseShareOfDepth = 0.1;
  if (!options_.refine_mounts && options_.rig_scale_sigma == 0) return;
  const double depth = TypicalDistanceIn(bundle_);
  const auto add = [&](int kind, int owner, const auto& has_it) {
    const size_t position = all_.size();
    for (int view = 0; view < std::ssize(bundle_.views); ++view) {
      if (bundle_.views[view].lead == kNone || !has_it(bundle_.views[view])) continue;
      if (all_.size() == position) all_.push_back({kind, owner});
      Assign(view);
    }
  };
  for (int group = 0; options_.refine_mounts && group < std::ssize(bundle_.cameras); ++group) {
    for (int kind = kMountTurn; bundle_.cameras[group].mount && kind < kRigScale; ++kind)
      add(kind, group, [&](const Bundle::Pose& view) { return view.framing.group == group; });
  }
  centre_axes_.resize(bundle_.cameras.size());
  loose_centres_.resize(bundle_.cameras.size(), 0);
  for (const Bundle::Pose& view : bundle_.views) {
    if (view.lead == kNone) continue;
    const Mount mount = MountIn(bundle_.cameras, view.framing.group);
    centre_axes_[view.framing.group] = mount.cam_from_first.rotation * AxesOfCentre(mount);
    loose_centres_[view.framing.group] =
        kLooseShareOfDepth * depth / std::abs(view.rig_scale.value);
  }
  if (options_.rig_scale_sigma > 0)
    add(kRigScale, 0, [](const Bundle::Pose& view) { return !view.rig_scale.is_known; });
}

bool SharedParameters::RigHoldsScale() const {
  return std::ranges::any_of(bundle_.views, [&](const Bundle::Pose& view) {
    return view.lead != kNone && view.rig_scale.is_known &&
           (!options_.refine_mounts || MountIn(bundle_.cameras, view.framing.group).IsInMetres());
  });
}

void SharedParameters::AddMountColumns(int view, const BundleValues& values,
                                       const Eigen::Vector3d& in_cam,
                                       const Eigen::Matrix<double, 2, 3>& by_in_cam,
                                       Jacobian& jacobian) const {
  const Bundle::Pose& pose = values.views[view];
  const std::optional<Mount>& mount = values.cameras[pose.framing.group].mount;
  if (!mount || centre_axes_.empty()) return;
  jacobian.middleCols<3>(kMountTurn) = by_in_cam * Skew(-in_cam);
  jacobian.middleCols<3>(kMountCentre) =
      by_in_cam * centre_axes_[pose.framing.group] * -pose.rig_scale.value;
  jacobian.col(kRigScale) =
      by_in_cam * mount->cam_from_first.translation * bundle_.views[view].rig_scale.value;
}

SharedParameters::Prior SharedParameters::PriorOfMount(const Parameter& parameter,
                                                       const BundleValues& values) const {
  // In radians. Such stiffness only keeps what the views leave open in its place.
  constexpr double kLooseTurn = 0.1;
  const auto [kind, owner, previous] = parameter;
  if (kind == kRigScale) return {.stiffness = 1 / Square(options_.rig_scale_sigma)};
  const Mount mount = MountIn(values.cameras, owner);
  const bool is_turn = kind < kMountCentre;
  const int axis = (kind - kMountTurn) % 3;
  if (!mount.IsInMetres())
    return {.stiffness = 1 / Square(is_turn ? kLooseTurn : loose_centres_[owner])};
  const Rigid3 given = mount.given.value_or(Rigid3{});
  if (is_turn) {
    // It lets go of a mount that the views have pulled far from it.
    constexpr double kLossScale = 3;
    const double moved =
        given.rotation.angularDistance(MountIn(bundle_.cameras, owner).cam_from_first.rotation);
    return {
        LogRotation(given.rotation * mount.cam_from_first.rotation.conjugate())[axis],
        Square(options_.overconfidence) / (Square(Mount::kTurnSigma) + Square(moved / kLossScale))};
  }
  // In metres, for cameras that are said to share a centre.
  constexpr double kMinLength = 0.01;
  const double sigma = (axis == 0 ? Mount::kLengthSigma : Mount::kSideSigma) *
                       std::max(kMinLength, given.translation.norm());
  return {AxesOfCentre(mount).col(axis).dot(given.Centre() - mount.cam_from_first.Centre()),
          Square(options_.overconfidence / sigma)};
}

void SharedParameters::MoveMounts(const Eigen::VectorXd& step, BundleValues& values) const {
  double growth = 0;
  for (int i = 0; i < std::ssize(all_); ++i) {
    const auto [kind, owner, previous] = all_[i];
    if (kind == kRigScale) growth = step[i];
    if (kind != kMountTurn) continue;
    Mount mount = MountIn(values.cameras, owner);
    const Rigid3 old = mount.cam_from_first;
    mount.cam_from_first =
        Rigid3::FromCentre((ExpRotation(step.segment<3>(i)) * old.rotation).normalized(),
                           old.Centre() + AxesOfCentre(mount) * step.segment<3>(i + 3));
    values.cameras[owner].mount = mount;
  }
  for (size_t view = 0; view < values.views.size(); ++view) {
    Bundle::Pose& pose = values.views[view];
    if (!pose.rig_scale.is_known)
      pose.rig_scale.value += growth * bundle_.views[view].rig_scale.value;
    if (pose.lead == kNone) continue;
    pose.cam_from_world = MountIn(values.cameras, pose.framing.group).At(pose.rig_scale.value) *
                          pose.lagged_from_lead * values.views[pose.lead].cam_from_world;
  }
}

}  // namespace ekfsfm
