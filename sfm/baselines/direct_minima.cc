// DLS, ASPnP and OPnP. Each has residuals that are linear in the pose, eliminates the translation,
// and finds all minima of what is then a quartic in a quaternion that is not of unit length.

#include <Eigen/Cholesky>

#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "sfm/baselines/baselines.h"
#include "sfm/baselines/quartic.h"

namespace ekfsfm {
namespace {

// |q|^2 R, column by column, from the products of y = (w, x, y, z, 1). A last row gives the 1.
Eigen::MatrixXd RotationFromProducts() {
  Eigen::MatrixXd terms = Eigen::MatrixXd::Zero(10, 25);
  const auto set = [&](int first, int second, const Eigen::Matrix3d& factor) {
    terms.col(5 * first + second).head<9>() = factor.reshaped();
  };
  set(0, 0, Eigen::Matrix3d::Identity());
  for (int i = 0; i < 3; ++i) {
    const Eigen::Vector3d a = Eigen::Vector3d::Unit(i);
    set(0, i + 1, Skew(a));
    set(i + 1, 0, Skew(a));
    for (int j = 0; j < 3; ++j) {
      const Eigen::Vector3d b = Eigen::Vector3d::Unit(j);
      set(i + 1, j + 1,
          a * b.transpose() + b * a.transpose() - a.dot(b) * Eigen::Matrix3d::Identity());
    }
  }
  terms(9, 24) = 1;
  return terms;
}

// The sum of (R X + t)' W (R X + t) over the matches, for centred points X of unit extent.
class LinearResiduals {
 public:
  // `weight_of` gives W from a match's ray.
  LinearResiduals(std::span<const Correspondence> matches, const Camera& camera,
                  Eigen::Matrix3d (*weight_of)(const Eigen::Vector3d&))
      : shape_(matches) {
    for (const Correspondence& match : matches) {
      const Eigen::Matrix3d weight = weight_of(camera.Unproject(match.pixel));
      const Eigen::Vector4d point =
          ((match.point - shape_.centroid) / shape_.extents.x()).homogeneous();
      for (Eigen::Index i = 0; i < 4; ++i) {
        for (Eigen::Index j = 0; j < 4; ++j)
          normal_.block<3, 3>(3 * i, 3 * j) += point[i] * point[j] * weight;
      }
    }
  }

  [[nodiscard]] bool IsSolvable() const { return !shape_.IsCollinear() && normal_.allFinite(); }

  // The cost as a quartic in the quaternion, with the best translation for each.
  Quartic WithFreeTranslation() {
    translation_.leftCols<9>() =
        -normal_.bottomRightCorner<3, 3>().llt().solve(normal_.bottomLeftCorner<3, 9>());
    return Cost();
  }

  // The same, but the centroid keeps its depth, and the quaternion's length gives the points'
  // scale.
  Quartic WithFixedDepth() {
    // The depth at which that length is about 1.
    const auto count = normal_(9, 9);
    const double spread =
        normal_(11, 11) / count - normal_.block<2, 1>(9, 11).squaredNorm() / Square(count);
    const double depth = 1 / std::sqrt(spread);
    translation_.topLeftCorner<2, 9>() = -normal_.block<2, 9>(9, 0) / count;
    translation_.col(9) << -normal_.block<2, 1>(9, 11) * (depth / count), depth;
    return Cost();
  }

  // `quaternion` is (w, x, y, z).
  [[nodiscard]] Rigid3 PoseAt(const Eigen::Vector4d& quaternion) const {
    const Eigen::Quaterniond rotation =
        Eigen::Quaterniond(quaternion[0], quaternion[1], quaternion[2], quaternion[3]).normalized();
    const Eigen::Vector3d translation =
        translation_.leftCols<9>() * rotation.toRotationMatrix().reshaped() +
        translation_.col(9) / quaternion.squaredNorm();
    return {rotation, translation * shape_.extents.x() - rotation * shape_.centroid};
  }

 private:
  [[nodiscard]] Quartic Cost() const {
    static const Eigen::MatrixXd kRotation = RotationFromProducts();
    Eigen::MatrixXd pose = Eigen::MatrixXd::Identity(12, 10);
    pose.bottomRows<3>() = translation_;
    pose *= kRotation;
    return Quartic((pose.transpose() * Eigen::MatrixXd(normal_)).eval() * pose);
  }

  PrincipalAxes shape_;
  // Over R, column by column, and t.
  Eigen::Matrix<double, 12, 12> normal_ = Eigen::Matrix<double, 12, 12>::Zero();
  // From R and a 1.
  Eigen::Matrix<double, 3, 10> translation_ = Eigen::Matrix<double, 3, 10>::Zero();
};

// The distance from the ray.
Eigen::Matrix3d AcrossRay(const Eigen::Vector3d& ray) {
  return Eigen::Matrix3d::Identity() - ray * ray.transpose() / ray.squaredNorm();
}

// The error in the image, times the depth.
Eigen::Matrix3d AlongImage(const Eigen::Vector3d& ray) {
  Eigen::Matrix<double, 2, 3> rows;
  rows << Eigen::Matrix2d::Identity(), -ray.hnormalized();
  return rows.transpose() * rows;
}

// The quaternions that have a 1 at `one`, and zeros at the first `zeros` of the other places.
struct QuaternionChart {
  QuaternionChart(int one, int zeros) : map(Eigen::MatrixXd::Zero(5, 4 - zeros)) {
    for (int place = zeros, column = 0; place < 4; ++place)
      map(place, place == one ? 3 - zeros : column++) = 1;
  }

  [[nodiscard]] Eigen::Vector4d At(const Quartic::Point& x) const {
    return map.topLeftCorner(4, x.size()).lazyProduct(x) + map.col(x.size()).head<4>();
  }

  Eigen::MatrixXd map;
};

}  // namespace

std::optional<Rigid3> SolveDls(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  LinearResiduals residuals(matches, camera, AcrossRay);
  if (!residuals.IsSolvable()) return std::nullopt;
  const Quartic cost = residuals.WithFreeTranslation();
  BestPose best(matches, camera);
  // The first chart is Cayley's parameters, which a half turn sends to infinity. The others are
  // those after a half turn about each axis. In one of the four, no parameter is over 1.
  for (int one = 0; one < 4; ++one) {
    const QuaternionChart chart(one, 0);
    for (const Quartic::Point& x : cost.Substitute(chart.map).Minima())
      best.Offer(residuals.PoseAt(chart.At(x)));
  }
  return best.Pose();
}

std::optional<Rigid3> SolveAspnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  LinearResiduals residuals(matches, camera, AlongImage);
  if (!residuals.IsSolvable()) return std::nullopt;
  const Quartic cost = residuals.WithFreeTranslation();
  BestPose best(matches, camera);
  for (int zeros = 0; zeros < 4; ++zeros) {
    // A rotation is seldom exactly in one of the later cases, so its zeros are freed for polishing.
    const QuaternionChart freed(zeros, 0);
    const Quartic freed_cost = cost.Substitute(freed.map);
    for (const Quartic::Point& x : cost.Substitute(QuaternionChart(zeros, zeros).map).Minima()) {
      Quartic::Point start = Quartic::Point::Zero(3);
      for (Eigen::Index i = 0; i < x.size(); ++i) start[zeros + i] = x[i];
      best.Offer(residuals.PoseAt(freed.At(freed_cost.Polish(start))));
    }
  }
  return best.Pose();
}

std::optional<Rigid3> SolveOpnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  LinearResiduals residuals(matches, camera, AlongImage);
  if (!residuals.IsSolvable()) return std::nullopt;
  BestPose best(matches, camera);
  for (const Quartic::Point& quaternion : residuals.WithFixedDepth().Minima())
    best.Offer(residuals.PoseAt(quaternion));
  return best.Pose();
}

}  // namespace ekfsfm
