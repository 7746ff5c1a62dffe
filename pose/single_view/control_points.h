#pragma once

#include <vector>

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// The centroid and principal axes of the matches' world points.
struct PrincipalAxes {
  explicit PrincipalAxes(std::span<const Correspondence> matches);

  [[nodiscard]] bool IsPlanar() const { return extents.z() < 1e-4 * extents.x(); }
  [[nodiscard]] bool IsCollinear() const { return !(extents.y() > 1e-4 * extents.x()); }

  Eigen::Vector3d centroid = Eigen::Vector3d::Zero();
  // A rotation whose columns are the axes, the widest first.
  Eigen::Matrix3d axes;
  // Standard deviations along them.
  Eigen::Vector3d extents;
};

// Eigenvalues ascending, and their vectors as columns.
struct SymmetricEigen {
  explicit SymmetricEigen(const Eigen::MatrixXd& matrix);

  Eigen::VectorXd values;
  Eigen::MatrixXd vectors;
};

// Each world point as a weighted sum of four control points, or three if they are planar. The
// control points' camera coordinates x, stacked, then satisfy M x = 0 (Lepetit et al., 2009).
struct ControlPoints {
  ControlPoints(std::span<const Correspondence> matches, const Camera& camera,
                const PrincipalAxes& shape);

  // M' W M, for one weight per match.
  [[nodiscard]] Eigen::MatrixXd Normal(const Eigen::VectorXd& match_weights) const;

  // Splits x, with the sign that puts the points in front of the camera.
  static std::vector<Eigen::Vector3d> Unstack(const Eigen::VectorXd& stacked);

  std::vector<Eigen::Vector3d> world;
  // A column per match, padded with zeros.
  Eigen::Matrix4Xd weights;
  // The matches on the plane z = 1.
  Eigen::Matrix2Xd image;
};

}  // namespace ekfsfm
