#include "pose/single_view/epnp.h"

#include <Eigen/Cholesky>

#include "pose/align_points.h"
#include "pose/single_view/control_points.h"

namespace ekfsfm {
namespace {

// For null-vector weights b, b' gram b is the squared distance between two control points.
struct ControlDistance {
  Eigen::Matrix4d gram = Eigen::Matrix4d::Zero();
  double squared = 0;
};

std::vector<ControlDistance> ControlDistances(const ControlPoints& control,
                                              const Eigen::MatrixXd& kernel) {
  std::vector<ControlDistance> distances;
  for (Eigen::Index i = 0; i < kernel.cols(); ++i) {
    for (Eigen::Index j = 0; j < i; ++j) {
      Eigen::Matrix<double, 3, 4> edge = Eigen::Matrix<double, 3, 4>::Zero();
      edge.leftCols(kernel.cols()) = kernel.middleRows<3>(3 * i) - kernel.middleRows<3>(3 * j);
      distances.push_back(
          {edge.transpose() * edge, (control.world[i] - control.world[j]).squaredNorm()});
    }
  }
  return distances;
}

// Treats the products of the first `used` weights as independent unknowns.
Eigen::Vector4d LinearisedWeights(const std::vector<ControlDistance>& distances, int used) {
  Matrix6d normal = Matrix6d::Zero();
  Vector6d right = Vector6d::Zero();
  for (const ControlDistance& distance : distances) {
    Vector6d row = Vector6d::Zero();
    for (int i = 0, product = 0; i < used; ++i) {
      for (int j = i; j < used; ++j) row[product++] = (i == j ? 1 : 2) * distance.gram(i, j);
    }
    normal += row * row.transpose();
    right += row * distance.squared;
  }
  const Vector6d products = normal.ldlt().solve(right);
  Eigen::Vector4d weights = Eigen::Vector4d::Zero();
  for (int i = 0; i < used; ++i) weights[i] = products[i] / std::sqrt(std::abs(products[0]));
  return weights;
}

Eigen::Vector4d RefinedWeights(const std::vector<ControlDistance>& distances,
                               Eigen::Vector4d weights) {
  constexpr int kSteps = 6;
  for (int step = 0; step < kSteps; ++step) {
    Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
    Eigen::Vector4d gradient = Eigen::Vector4d::Zero();
    for (const ControlDistance& distance : distances) {
      const Eigen::Vector4d slope = 2 * distance.gram * weights;
      normal += slope * slope.transpose();
      gradient += slope * (distance.squared - slope.dot(weights) / 2);
    }
    weights += normal.ldlt().solve(gradient);
  }
  return weights;
}

}  // namespace

std::optional<Rigid3> SolveEpnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  const PrincipalAxes shape(matches);
  if (shape.IsCollinear()) return std::nullopt;
  const ControlPoints control(matches, camera, shape);
  const int count = static_cast<int>(control.world.size());
  const Eigen::MatrixXd kernel =
      SymmetricEigen(control.Normal(Eigen::VectorXd::Ones(std::ssize(matches))))
          .vectors.leftCols(count);
  const std::vector<ControlDistance> distances = ControlDistances(control, kernel);

  BestPose best(matches, camera);
  for (int used = 1; used < count; ++used) {
    const Eigen::Vector4d start = LinearisedWeights(distances, used);
    for (const Eigen::Vector4d& weights : {start, RefinedWeights(distances, start)}) {
      const Similarity3 fit = AlignPoints(
          control.world, ControlPoints::Unstack(kernel * weights.head(count)), Scale::kFree);
      best.Offer({fit.rotation, fit.translation / fit.scale});
    }
  }
  return best.Pose();
}

}  // namespace ekfsfm
