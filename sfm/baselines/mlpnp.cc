#include <Eigen/Cholesky>

#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "sfm/baselines/baselines.h"

namespace ekfsfm {
namespace {

// Two rows that span a ray's null space, whitened by the pixel noise carried onto them.
using Tangents = Eigen::Matrix<double, 2, 3>;

Tangents WhitenedTangents(const Correspondence& match, const Camera& camera) {
  // On the unit sphere, the projection's Jacobian is the inverse of that noise transport.
  return camera.ProjectJacobian(camera.Unproject(match.pixel).normalized()) / match.sigma;
}

// The null vector of tangents * (R x + t) = 0 over the entries of R and t, in the points' axes.
void OfferLinearPoses(std::span<const Correspondence> matches,
                      const std::vector<Tangents>& tangents, const PrincipalAxes& shape,
                      BestPose& best) {
  const Eigen::Index dimensions = shape.IsPlanar() ? 2 : 3;
  const double unit = shape.extents.x();
  Eigen::MatrixXd system(2 * std::ssize(matches), 3 * dimensions + 3);
  for (Eigen::Index i = 0; i < std::ssize(matches); ++i) {
    const Eigen::Vector3d local = shape.axes.transpose() * (matches[i].point - shape.centroid);
    for (Eigen::Index axis = 0; axis < dimensions; ++axis) {
      system.block<2, 3>(2 * i, 3 * axis) = tangents[i] * (local[axis] / unit);
    }
    system.block<2, 3>(2 * i, 3 * dimensions) = tangents[i];
  }
  const Eigen::VectorXd solution = SymmetricEigen(system.transpose() * system).vectors.col(0);
  const double size = solution.head(3 * dimensions).norm() / std::sqrt(dimensions);
  for (const double sign : {1.0, -1.0}) {
    Eigen::Matrix3d columns;
    for (Eigen::Index axis = 0; axis < dimensions; ++axis) {
      columns.col(axis) = solution.segment<3>(3 * axis) * (sign / size);
    }
    if (shape.IsPlanar()) columns.col(2) = columns.col(0).cross(columns.col(1));
    const Eigen::Matrix3d rotation = NearestRotation(columns) * shape.axes.transpose();
    best.Offer({Eigen::Quaterniond(rotation),
                solution.tail<3>() * (sign * unit / size) - rotation * shape.centroid});
  }
}

Rigid3 RefineOnTangents(std::span<const Correspondence> matches,
                        const std::vector<Tangents>& tangents, Rigid3 pose) {
  constexpr int kMaxSteps = 15;
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    const Eigen::Matrix3d rotation = pose.rotation.toRotationMatrix();
    const Eigen::Vector3d centre = pose.Centre();
    Matrix6d normal = Matrix6d::Zero();
    Vector6d slope = Vector6d::Zero();
    for (size_t i = 0; i < matches.size(); ++i) {
      const Eigen::Vector3d offset = matches[i].point - centre;
      const Eigen::Vector3d ray = offset.normalized();
      const Tangents in_world = tangents[i] * rotation;
      const Eigen::Vector2d residual = in_world * ray;
      const Eigen::Matrix<double, 2, 6> jacobian =
          PixelByPose((in_world - residual * ray.transpose()) / offset.norm(), offset);
      normal.noalias() += jacobian.transpose() * jacobian;
      slope.noalias() += jacobian.transpose() * residual;
    }
    const Vector6d step = normal.llt().solve(slope);
    if (!step.allFinite()) break;
    pose = MovePose(pose, -step);
    if (step.dot(slope) < 1e-6) break;
  }
  return pose;
}

}  // namespace

std::optional<Rigid3> SolveMlpnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 6) return std::nullopt;
  const PrincipalAxes shape(matches);
  if (shape.IsCollinear()) return std::nullopt;
  std::vector<Tangents> tangents;
  tangents.reserve(matches.size());
  for (const Correspondence& match : matches) tangents.push_back(WhitenedTangents(match, camera));
  BestPose best(matches, camera);
  OfferLinearPoses(matches, tangents, shape, best);
  const std::optional<Rigid3> start = best.Pose();
  if (!start) return std::nullopt;
  // From a poor start the steps can run away to infinity, and then the start is the better answer.
  best.Offer(RefineOnTangents(matches, tangents, *start));
  return best.Pose();
}

}  // namespace ekfsfm
