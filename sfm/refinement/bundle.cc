#include "ekfsfm/sfm/refinement/bundle.h"

#include <Eigen/Cholesky>
#include <numeric>
#include <utility>

#include "ekfsfm/pose/rotation.h"
#include "ekfsfm/pose/single_view/pnp_solver.h"
#include "ekfsfm/sfm/parallel.h"
#include "ekfsfm/sfm/refinement/block_system.h"

namespace ekfsfm {
namespace {

using Matrix63 = Eigen::Matrix<double, 6, 3>;
using Matrix62 = Eigen::Matrix<double, 6, 2>;
constexpr int kFixed = -1;
// What a point behind its camera costs, in sigmas squared.
constexpr double kWorstSquaredError = 1e6;

struct CameraFrame {
  explicit CameraFrame(const Bundle::Pose& pose)
      : rotation(pose.cam_from_world.rotation), centre(pose.cam_from_world.Centre()) {}

  Eigen::Matrix3d rotation;
  Eigen::Vector3d centre;
};

// What a step changes.
struct BundleValues {
  Camera camera;
  std::vector<Bundle::Pose> views;
  std::vector<Eigen::Vector3d> points;
};

// The normal equations of the views, after the points are eliminated. The camera's focal length
// and k1, if free, share one more block.
struct ReducedSystem {
  std::vector<Matrix6d> blocks;
  // A column for each group of points. Minimising has one group.
  Eigen::MatrixXd right;
  double weighted_error = 0;
  // What the points would gain if the views stood still.
  double point_gain = 0;
};

// With the point's own block V = L L', what gives its step once the views' steps are known.
struct EliminatedPoint {
  Eigen::Matrix3d inverse_factor;  // L^-1
  Eigen::Vector3d right;           // L^-1 g
};

Eigen::Matrix3d InverseCholeskyFactor(const Eigen::Matrix3d& m) {
  const double a = 1 / std::sqrt(m(0, 0));
  const double l10 = m(1, 0) * a;
  const double l20 = m(2, 0) * a;
  const double b = 1 / std::sqrt(m(1, 1) - l10 * l10);
  const double l21 = (m(2, 1) - l20 * l10) * b;
  const double c = 1 / std::sqrt(m(2, 2) - l20 * l20 - l21 * l21);
  Eigen::Matrix3d inverse;
  inverse << a, 0, 0, -l10 * a * b, b, 0, (l21 * l10 * b - l20) * a * c, -l21 * b * c, c;
  return inverse.allFinite() ? inverse : Eigen::Matrix3d::Zero();
}

// A far point's depth is so loose that a linear step can throw it behind the cameras.
Eigen::Vector3d WithinReach(const Eigen::Vector3d& shift, double distance) {
  return 2 * shift.norm() > distance ? Eigen::Vector3d(shift.normalized() * distance / 2) : shift;
}

// By the logarithm of the focal length, and by k1.
Matrix62 PixelByCamera(const Camera& camera, const Eigen::Vector3d& in_cam,
                       const Eigen::Vector2d& projected) {
  const Eigen::Vector2d plane = in_cam.head<2>() / in_cam.z();
  Matrix62 jacobian = Matrix62::Zero();
  jacobian.row(0) << projected.x() - camera.cx, projected.y() - camera.cy;
  jacobian.row(1) << camera.fx * plane.x(), camera.fy * plane.y();
  jacobian.row(1) *= plane.squaredNorm();
  return jacobian;
}

class SchurSolver {
 public:
  SchurSolver(const Bundle& bundle, const BundleOptions& options)
      : bundle_(bundle),
        options_(options),
        block_of_view_(NumberFreeViews(bundle)),
        camera_block_(*std::max_element(block_of_view_.begin(), block_of_view_.end()) + 1),
        pattern_(FindPattern()),
        cholesky_(pattern_),
        parts_(std::clamp<size_t>(bundle.measurements.size() / 1000, 1,
                                  pattern_.Size() > 100 ? 4 : 8)),
        group_of_point_(bundle.points.size(), 0),
        eliminated_(bundle.points.size()),
        couplings_(bundle.measurements.size()),
        camera_couplings_(options.refine_camera ? bundle.points.size() : 0) {
    values_ = {bundle.camera, bundle.views, {}};
    for (const Bundle::Point& point : bundle.points) values_.points.push_back(point.position);
  }

  [[nodiscard]] const BundleValues& Values() const { return values_; }

  double Minimise() {
    double cost = Cost(values_);
    double damping = 1e-7;
    for (int iteration = 0; iteration < options_.max_iterations && damping < 1e3; ++iteration) {
      const ReducedSystem system = Reduce(damping);
      if (!cholesky_.Factor(system.blocks)) {
        damping *= 100;
        continue;
      }
      const Eigen::VectorXd step = cholesky_.Solve(system.right);
      const double expected_gain = step.dot(system.right.col(0)) + system.point_gain;
      BundleValues moved = Moved(step);
      double gain = cost - Cost(moved);
      if (gain < 0.7 * expected_gain) {
        // Depth and rotation trade off along a curved valley, which a straight step leaves.
        RefitPoints(moved);
        gain = cost - Cost(moved);
      }
      if (gain > 0) {
        values_ = std::move(moved);
        cost -= gain;
      }
      if (std::max(gain, expected_gain) < options_.tolerance * cost) break;
      damping = gain > 0 ? std::max(damping / 10, 1e-10) : damping * 30;
    }
    return cost;
  }

  std::vector<Matrix6d> Covariances() {
    GroupPointsByImageRegion();
    const ReducedSystem system = Reduce(0);
    if (!cholesky_.Factor(system.blocks)) return {};
    const std::vector<Matrix6d> inverse = cholesky_.InverseDiagonal();
    const auto redundancy =
        2 * std::ssize(bundle_.measurements) - 3 * std::ssize(bundle_.points) - system.right.rows();
    const double variance = std::max(
        system.weighted_error / static_cast<double>(std::max<std::ptrdiff_t>(1, redundancy)),
        VarianceBetweenGroups(system, inverse));
    std::vector<Matrix6d> covariances(bundle_.views.size(), Matrix6d::Zero());
    for (size_t view = 0; view < covariances.size(); ++view) {
      if (block_of_view_[view] != kFixed)
        covariances[view] = variance * inverse[block_of_view_[view]];
    }
    return covariances;
  }

 private:
  static std::vector<int> NumberFreeViews(const Bundle& bundle) {
    std::vector<int> blocks;
    int next = 0;
    for (const Bundle::Pose& view : bundle.views) blocks.push_back(view.fixed ? kFixed : next++);
    return blocks;
  }

  void GroupPointsByImageRegion() {
    constexpr int kSide = 6;
    Eigen::AlignedBox2f image;
    for (const Bundle::Measurement& seen : bundle_.measurements) image.extend(seen.pixel);
    groups_ = kSide * kSide;
    for (size_t p = 0; p < bundle_.points.size(); ++p) {
      const Eigen::Vector2f& pixel =
          bundle_.measurements[(bundle_.points[p].begin + bundle_.points[p].end) / 2].pixel;
      const Eigen::Array2i cell =
          (kSide * (pixel - image.min()).array() / (image.sizes().array() + 1)).cast<int>();
      group_of_point_[p] = cell.y() * kSide + cell.x();
    }
  }

  // Errors along a track and between neighbouring points are not independent, so the residuals
  // understate them. How far each group pulls the poses does not: it is a cluster-robust estimate.
  [[nodiscard]] double VarianceBetweenGroups(const ReducedSystem& system,
                                             const std::vector<Matrix6d>& inverse) const {
    const Eigen::VectorXd mean = system.right.rowwise().mean();
    double sum = 0;
    for (int group = 0; group < groups_; ++group) {
      const Eigen::VectorXd pull = cholesky_.Solve(system.right.col(group) - mean);
      for (int block = 0; block < camera_block_; ++block) {
        const Vector6d own = pull.segment<6>(Eigen::Index{6} * block);
        sum += own.dot(inverse[block].llt().solve(own));
      }
    }
    return sum / (6 * std::max(1, camera_block_));
  }

  [[nodiscard]] double Weight(const Bundle::Measurement& seen, const Eigen::Vector2d& error) const {
    const double inverse_variance = Square(seen.inverse_sigma);
    return inverse_variance /
           (1 + error.squaredNorm() * inverse_variance / Square(options_.loss_scale));
  }

  // One Gauss-Newton step for each point, with the views held.
  void RefitPoints(BundleValues& values) const {
    const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
    ForEachIndex(
        bundle_.points.size(),
        [&](size_t p) {
          Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
          Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
          double depth = 0;
          for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
            const Bundle::Measurement& seen = bundle_.measurements[i];
            const Eigen::Vector3d in_cam =
                frames[seen.view].rotation * (values.points[p] - frames[seen.view].centre);
            if (!(in_cam.z() > 0)) continue;
            depth = in_cam.z();
            const Eigen::Vector2d error = seen.pixel.cast<double>() - values.camera.Project(in_cam);
            const Eigen::Matrix<double, 2, 3> by_point =
                values.camera.ProjectJacobian(in_cam) * frames[seen.view].rotation;
            const Eigen::Matrix<double, 3, 2> weighted = Weight(seen, error) * by_point.transpose();
            information.noalias() += weighted * by_point;
            gradient.noalias() += weighted * error;
          }
          const Eigen::Matrix3d inverse_factor = InverseCholeskyFactor(information);
          values.points[p] +=
              WithinReach(inverse_factor.transpose() * (inverse_factor * gradient), depth);
        },
        512);
  }

  [[nodiscard]] BlockPattern FindPattern() const {
    BlockPattern pattern(camera_block_ + (options_.refine_camera ? 1 : 0));
    for (const Bundle::Point& point : bundle_.points) {
      for (size_t i = point.begin; i < point.end; ++i) {
        const int one = block_of_view_[bundle_.measurements[i].view];
        for (size_t j = point.begin; one != kFixed && j < i; ++j) {
          const int other = block_of_view_[bundle_.measurements[j].view];
          if (other != kFixed) pattern.Add(std::max(one, other), std::min(one, other));
        }
      }
    }
    for (int block = 0; options_.refine_camera && block < camera_block_; ++block)
      pattern.Add(camera_block_, block);
    return pattern;
  }

  [[nodiscard]] double Cost(const BundleValues& values) const {
    const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
    const double inverse_scale = 1 / Square(options_.loss_scale);
    std::vector<double> costs(parts_, 0);
    ForEachPart(bundle_.points.size(), parts_, [&](size_t part, size_t begin, size_t end) {
      // Logarithms are slow, so take one of many terms' product.
      double product = 1;
      double sum = 0;
      for (size_t p = begin; p < end; ++p) {
        for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
          const Bundle::Measurement& seen = bundle_.measurements[i];
          const CameraFrame& frame = frames[seen.view];
          const double error = SquaredReprojectionError(
              values.camera, frame.rotation * (values.points[p] - frame.centre),
              seen.pixel.cast<double>());
          product *=
              1 + std::min(kWorstSquaredError, error * Square(seen.inverse_sigma)) * inverse_scale;
          if (product > 1e200) sum += std::log(std::exchange(product, 1));
        }
      }
      costs[part] = sum + std::log(product);
    });
    return std::accumulate(costs.begin(), costs.end(), 0.0) / inverse_scale;
  }

  // A block that the point touches, and its part of the off-diagonal, W = Jc' Jp.
  struct Coupling {
    int block;
    Matrix63 matrix;
    Eigen::Matrix<float, 6, 3>* kept;
  };

  // Adds the views' own terms to `system`, and returns the point's block and gradient.
  std::pair<Eigen::Matrix3d, Eigen::Vector3d> LinearisePoint(size_t p,
                                                             const std::vector<CameraFrame>& frames,
                                                             ReducedSystem& system,
                                                             std::vector<Coupling>& couplings) {
    const Camera& camera = values_.camera;
    Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
    Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
    couplings.clear();
    if (options_.refine_camera)
      couplings.push_back({camera_block_, Matrix63::Zero(), &camera_couplings_[p]});
    for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
      const Bundle::Measurement& seen = bundle_.measurements[i];
      const Eigen::Vector3d offset = values_.points[p] - frames[seen.view].centre;
      const Eigen::Vector3d in_cam = frames[seen.view].rotation * offset;
      if (!(in_cam.z() > 0)) {
        couplings_[i].setZero();
        continue;
      }
      const Eigen::Vector2d projected = camera.Project(in_cam);
      const Eigen::Vector2d error = seen.pixel.cast<double>() - projected;
      const double weight = Weight(seen, error);
      const Eigen::Matrix<double, 2, 3> by_point =
          camera.ProjectJacobian(in_cam) * frames[seen.view].rotation;
      const Eigen::Matrix<double, 2, 3> weighted = weight * by_point;
      information.noalias() += weighted.transpose() * by_point;
      gradient.noalias() += weighted.transpose() * error;
      system.weighted_error += weight * error.squaredNorm();

      const auto add_own_terms = [&](Eigen::Index block, const Matrix62& jacobian) {
        const Matrix62 scaled = weight * jacobian;
        system.blocks[block].noalias() += scaled * jacobian.transpose();
        system.right.col(group_of_point_[p]).segment<6>(6 * block).noalias() += scaled * error;
      };
      const int block = block_of_view_[seen.view];
      Matrix62 by_pose;
      if (block != kFixed) {
        by_pose = PixelByPose(by_point, offset).transpose();
        add_own_terms(block, by_pose);
        couplings.push_back({block, by_pose * weighted, &couplings_[i]});
      }
      if (!options_.refine_camera) continue;
      const Matrix62 by_camera = PixelByCamera(camera, in_cam, projected);
      add_own_terms(camera_block_, by_camera);
      couplings[0].matrix.noalias() += by_camera * weighted;
      if (block != kFixed) {
        system.blocks[pattern_.Index(camera_block_, block)].noalias() +=
            weight * by_camera * by_pose.transpose();
      }
    }
    return {information, gradient};
  }

  void EliminatePoints(size_t begin, size_t end, const std::vector<CameraFrame>& frames,
                       double damping, ReducedSystem& system) {
    system.blocks.assign(pattern_.Blocks().size(), Matrix6d::Zero());
    system.right.setZero(Eigen::Index{6} * pattern_.Size(), groups_);
    std::vector<Coupling> couplings;
    for (size_t p = begin; p < end; ++p) {
      auto [information, gradient] = LinearisePoint(p, frames, system, couplings);
      information.diagonal().array() += (damping + 1e-12) * information.trace();
      EliminatedPoint& point = eliminated_[p];
      point.inverse_factor = InverseCholeskyFactor(information);
      point.right = point.inverse_factor * gradient;
      system.point_gain += point.right.squaredNorm();
      for (Coupling& one : couplings) {
        one.matrix = one.matrix * point.inverse_factor.transpose();
        *one.kept = one.matrix.cast<float>();
        system.right.col(group_of_point_[p]).segment<6>(Eigen::Index{6} * one.block).noalias() -=
            one.matrix * point.right;
        for (const Coupling* other = couplings.data(); other <= &one; ++other) {
          const Coupling& row = one.block > other->block ? one : *other;
          const Coupling& column = one.block > other->block ? *other : one;
          system.blocks[pattern_.Index(row.block, column.block)].noalias() -=
              row.matrix * column.matrix.transpose();
        }
      }
    }
  }

  ReducedSystem Reduce(double damping) {
    const std::vector<CameraFrame> frames(values_.views.begin(), values_.views.end());
    std::vector<ReducedSystem> partial(parts_);
    ForEachPart(bundle_.points.size(), parts_, [&](size_t part, size_t begin, size_t end) {
      EliminatePoints(begin, end, frames, damping, partial[part]);
    });
    ReducedSystem system = std::move(partial[0]);
    for (size_t part = 1; part < parts_; ++part) {
      for (size_t i = 0; i < system.blocks.size(); ++i) system.blocks[i] += partial[part].blocks[i];
      system.right += partial[part].right;
      system.weighted_error += partial[part].weighted_error;
      system.point_gain += partial[part].point_gain;
    }
    for (int block = 0; block < pattern_.Size(); ++block)
      system.blocks[block].diagonal() *= 1 + damping;
    HoldScale(frames, system);
    if (options_.refine_camera) {
      // Resists only steps that the data say almost nothing about, and fills the unused rows.
      constexpr double kCameraStiffness = 100;
      system.blocks[camera_block_].diagonal().array() += kCameraStiffness;
    }
    return system;
  }

  void HoldScale(const std::vector<CameraFrame>& frames, ReducedSystem& system) const {
    if (std::count(block_of_view_.begin(), block_of_view_.end(), kFixed) != 1) return;
    const Eigen::Vector3d origin =
        frames[std::find(block_of_view_.begin(), block_of_view_.end(), kFixed) -
               block_of_view_.begin()]
            .centre;
    const auto furthest = std::max_element(
        frames.begin(), frames.end(), [&](const CameraFrame& a, const CameraFrame& b) {
          return (a.centre - origin).squaredNorm() < (b.centre - origin).squaredNorm();
        });
    const int block = block_of_view_[furthest - frames.begin()];
    if (block == kFixed) return;
    const Eigen::Vector3d outwards = (furthest->centre - origin).normalized();
    auto position = system.blocks[block].topLeftCorner<3, 3>();
    position += 1e3 * position.trace() * outwards * outwards.transpose();
  }

  [[nodiscard]] BundleValues Moved(const Eigen::VectorXd& step) const {
    BundleValues moved = values_;
    const auto step_of = [&](Eigen::Index block) { return step.segment<6>(6 * block); };
    for (size_t view = 0; view < moved.views.size(); ++view) {
      if (block_of_view_[view] == kFixed) continue;
      moved.views[view].cam_from_world =
          MovePose(moved.views[view].cam_from_world, step_of(block_of_view_[view]));
    }
    if (options_.refine_camera) {
      moved.camera.fx *= std::exp(step_of(camera_block_)[0]);
      moved.camera.fy *= std::exp(step_of(camera_block_)[0]);
      moved.camera.k1 += step_of(camera_block_)[1];
    }
    const std::vector<CameraFrame> frames(values_.views.begin(), values_.views.end());
    ForEachIndex(
        bundle_.points.size(),
        [&](size_t p) {
          const Bundle::Point& point = bundle_.points[p];
          Eigen::Vector3d right = eliminated_[p].right;
          for (size_t i = point.begin; i < point.end; ++i) {
            const int block = block_of_view_[bundle_.measurements[i].view];
            if (block != kFixed) right -= couplings_[i].cast<double>().transpose() * step_of(block);
          }
          if (options_.refine_camera)
            right -= camera_couplings_[p].cast<double>().transpose() * step_of(camera_block_);
          const Eigen::Vector3d shift = eliminated_[p].inverse_factor.transpose() * right;
          moved.points[p] += WithinReach(
              shift,
              (values_.points[p] - frames[bundle_.measurements[point.begin].view].centre).norm());
        },
        1024);
    return moved;
  }

  const Bundle& bundle_;
  BundleOptions options_;
  std::vector<int> block_of_view_;
  int camera_block_;
  BlockPattern pattern_;
  BlockCholesky cholesky_;
  size_t parts_;
  BundleValues values_;
  int groups_ = 1;
  std::vector<int> group_of_point_;
  std::vector<EliminatedPoint> eliminated_;
  // W L^-T, for each measurement and for each point with the camera.
  std::vector<Eigen::Matrix<float, 6, 3>> couplings_;
  std::vector<Eigen::Matrix<float, 6, 3>> camera_couplings_;
};

}  // namespace

double AdjustBundle(Bundle& bundle, const BundleOptions& options) {
  if (bundle.points.empty()) return 0;
  SchurSolver solver(bundle, options);
  const double cost = solver.Minimise();
  bundle.camera = solver.Values().camera;
  bundle.views = solver.Values().views;
  for (size_t p = 0; p < bundle.points.size(); ++p)
    bundle.points[p].position = solver.Values().points[p];
  return cost;
}

std::vector<Matrix6d> PoseCovariances(const Bundle& bundle, const BundleOptions& options) {
  if (bundle.points.empty()) return {};
  return SchurSolver(bundle, options).Covariances();
}

}  // namespace ekfsfm
