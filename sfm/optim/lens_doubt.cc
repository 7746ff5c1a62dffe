#include <Eigen/Cholesky>
#include <utility>

#include "sfm/optim/pose_covariances.h"
#include "sfm/optim/schur_system.h"

namespace ekfsfm {
namespace {

constexpr LensSet kDoubted =
    LensSetOf(LensParameter::kFocal, LensParameter::kK1, LensParameter::kK2,
              LensParameter::kCentreX, LensParameter::kCentreY, LensParameter::kAspect);

// How far off a calibration may be. This counts only where the views say less, as they do through a
// narrow lens.
double SigmaOfHeld(int parameter, const CameraGroup& group) {
  switch (parameter) {
    case LensParameter::kFocal: return 0.01;
    case LensParameter::kAspect: return 0.005;
    case LensParameter::kCentreX:
    case LensParameter::kCentreY: return 0.01 * std::max(1, group.size.maxCoeff());
    default: return 0.02;
  }
}

// Returns those that had been held.
LensSet FreeTheRest(bool is_refined, double keypoint_variance, CameraGroup& group) {
  if (!is_refined) group.free.reset();
  if (group.camera.lens == Lens::kEquirectangular) return {};
  const LensSet held = kDoubted & ~group.free;
  if (group.free.none()) group.prior = group.camera;
  for (int parameter = 0; parameter < LensParameter::kCount; ++parameter) {
    if (!held[parameter]) continue;
    MoveParameter(group.prior, parameter,
                  ValueOf(group.camera, parameter) - ValueOf(group.prior, parameter));
    group.information[parameter] = keypoint_variance / std::pow(SigmaOfHeld(parameter, group), 2);
  }
  group.free |= held;
  return held;
}

// `held` has a set for each camera.
std::vector<ErrorMode> ModesFrom(std::span<const LensSet> held, SchurSystem& schur,
                                 const BundleValues& values, double keypoint_variance,
                                 std::span<const size_t> points) {
  std::vector<Eigen::Index> rows;
  Eigen::Index row = Eigen::Index{6} * schur.FreeViews();
  for (const auto& [kind, owner, previous] : schur.Shared().All()) {
    if (kind < LensParameter::kCount && held[owner][kind]) rows.push_back(row);
    ++row;
  }
  if (rows.empty()) return {};
  const ReducedSystem system = schur.Reduce(values, 1e-9);
  BlockCholesky cholesky(schur.Pattern());
  if (!cholesky.Factor(system.blocks)) return {};

  // Of the inverse, with their own rows as a square.
  const Eigen::Index count = std::ssize(rows);
  Eigen::MatrixXd columns(system.right.rows(), count);
  Eigen::MatrixXd square(count, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    columns.col(i) = cholesky.Solve(Eigen::VectorXd::Unit(columns.rows(), rows[i]));
    for (Eigen::Index j = 0; j < count; ++j) square(j, i) = columns(rows[j], i);
  }
  const Eigen::VectorXd steps =
      schur.ExcessStiffness(values) * (columns.transpose() * system.right);
  Eigen::MatrixXd doubt = keypoint_variance * square;
  doubt.diagonal() += steps.cwiseAbs2();
  // How every unknown follows each parameter.
  const Eigen::MatrixXd follows = square.llt().solve(columns.transpose());
  const Eigen::MatrixXd errors = follows.transpose() * doubt.llt().matrixL();
  if (!errors.allFinite()) return {};
  std::vector<ErrorMode> modes(count);
  for (Eigen::Index i = 0; i < count; ++i) modes[i] = schur.ModeOf(errors.col(i), points);
  return modes;
}

}  // namespace

std::vector<ErrorMode> LensDoubt(Bundle& bundle, BundleOptions options, double keypoint_variance) {
  BundleValues values = WithPriorsIfNeeded(bundle, options);
  std::vector<LensSet> held;
  held.reserve(values.cameras.size());
  for (CameraGroup& group : values.cameras)
    held.push_back(FreeTheRest(options.refine_camera, keypoint_variance, group));
  options.refine_camera = true;
  // The system reads from the bundle what is free. A copy would take much memory.
  std::vector<CameraGroup> as_given = std::exchange(bundle.cameras, values.cameras);
  SchurSystem schur(bundle, options);
  std::vector<ErrorMode> modes =
      ModesFrom(held, schur, values, keypoint_variance, SampleOfPoints(bundle));
  bundle.cameras = std::move(as_given);
  return modes;
}

}  // namespace ekfsfm
