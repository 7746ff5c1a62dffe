#include "sfm/refinement/schur_system.h"

#include <cstring>
#include <utility>

#include "pose/rotation.h"
#include "sfm/features/simd.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

using Matrix62 = Eigen::Matrix<double, 6, 2>;
using Matrix63 = Eigen::Matrix<double, 6, 3>;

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

Matrix62 PixelBySkew(const Camera& camera, const Eigen::Vector3d& in_cam, double time) {
  Matrix62 jacobian = Matrix62::Zero();
  jacobian.topRows<3>() = time * Skew(in_cam) * camera.ProjectJacobian(in_cam).transpose();
  return jacobian;
}

// block -= left right', for as many rows from `first` as `Rows` holds.
template <typename Rows>
void SubtractRows(const Matrix63& left, const Matrix63& right, int first, Matrix6d& block) {
  Rows columns[3];
  for (int k = 0; k < 3; ++k) std::memcpy(&columns[k], &left(first, k), sizeof(Rows));
  for (int j = 0; j < 6; ++j) {
    Rows sum;
    std::memcpy(&sum, &block(first, j), sizeof(Rows));
    sum -= columns[0] * right(j, 0) + columns[1] * right(j, 1) + columns[2] * right(j, 2);
    std::memcpy(&block(first, j), &sum, sizeof(Rows));
  }
}

// The innermost loop. Eigen's vectors stay two wide, even where this is compiled for AVX2.
void SubtractProduct(const Matrix63& left, const Matrix63& right, Matrix6d& block) {
  using Four = double __attribute__((vector_size(32)));
  using Two = double __attribute__((vector_size(16)));
  SubtractRows<Four>(left, right, 0, block);
  SubtractRows<Two>(left, right, 4, block);
}

std::vector<int> NumberFreeViews(const Bundle& bundle) {
  std::vector<int> blocks;
  int next = 0;
  for (const Bundle::Pose& view : bundle.views)
    blocks.push_back(view.fixed ? SchurSystem::kFixed : next++);
  return blocks;
}

// In order, so that the rounding does not depend on the threads.
ReducedSystem SumOfParts(std::vector<ReducedSystem> parts) {
  ReducedSystem sum = std::move(parts[0]);
  ForEachIndex(sum.blocks.size(), [&](size_t i) {
    for (size_t part = 1; part < parts.size(); ++part) sum.blocks[i] += parts[part].blocks[i];
  });
  for (size_t part = 1; part < parts.size(); ++part) {
    sum.right += parts[part].right;
    sum.weighted_error += parts[part].weighted_error;
    sum.point_gain += parts[part].point_gain;
  }
  return sum;
}

}  // namespace

BundleValues::BundleValues(const Bundle& bundle) : camera(bundle.camera), views(bundle.views) {
  points.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points) points.push_back(point.position);
}

SchurSystem::SchurSystem(const Bundle& bundle, const BundleOptions& options,
                         std::vector<int> group_of_point, int groups)
    : bundle_(bundle),
      options_(options),
      block_of_view_(NumberFreeViews(bundle)),
      camera_block_(*std::max_element(block_of_view_.begin(), block_of_view_.end()) + 1),
      pattern_(FindPattern()),
      group_of_point_(std::move(group_of_point)),
      groups_(groups),
      eliminated_(bundle.points.size()),
      couplings_(bundle.measurements.size()),
      skew_couplings_(bundle.shutter ? bundle.measurements.size() : 0),
      camera_couplings_(options.refine_camera ? bundle.points.size() : 0) {
  group_of_point_.resize(bundle.points.size(), 0);
}

BlockPattern SchurSystem::FindPattern() const {
  BlockPattern pattern(SkewBlockOf(bundle_.shutter ? bundle_.views.size() : 0));
  const auto add = [&](int one, int other) {
    pattern.Add(std::max(one, other), std::min(one, other));
  };
  for (int block = 0; options_.refine_camera && block < pattern.Size(); ++block)
    add(camera_block_, block);
  std::vector<int> blocks;
  for (const Bundle::Point& point : bundle_.points) {
    if (pattern.IsFull()) break;
    blocks.clear();
    for (size_t i = point.begin; i < point.end; ++i) {
      const int view = bundle_.measurements[i].view;
      if (block_of_view_[view] != kFixed) blocks.push_back(block_of_view_[view]);
      if (bundle_.shutter) blocks.push_back(SkewBlockOf(view));
    }
    for (size_t i = 0; i < blocks.size(); ++i) {
      for (size_t j = 0; j < i; ++j) add(blocks[i], blocks[j]);
    }
  }
  return pattern;
}

double SchurSystem::Weight(const Eigen::Vector2d& error) const {
  return 1 / (1 + error.squaredNorm() / Square(options_.loss_scale));
}

PointEquations SchurSystem::LinearisePoint(size_t p, const BundleValues& values,
                                           const std::vector<CameraFrame>& frames,
                                           ReducedSystem& system,
                                           std::vector<Coupling>& couplings) {
  const Camera& camera = values.camera;
  PointEquations equations;
  couplings.clear();
  if (options_.refine_camera)
    couplings.push_back(
        {camera_block_, Eigen::Matrix<double, 6, 3>::Zero(), &camera_couplings_[p]});
  for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
    const Bundle::Measurement& seen = bundle_.measurements[i];
    const Eigen::Vector3d offset = values.points[p] - frames[seen.view].centre;
    const Eigen::Vector3d in_cam = frames[seen.view].ToCamera(values.points[p], bundle_, seen);
    if (!(in_cam.z() > 0)) {
      couplings_[i].setZero();
      if (bundle_.shutter) skew_couplings_[i].setZero();
      continue;
    }
    const Eigen::Vector2d projected = camera.Project(in_cam);
    const Eigen::Matrix2d whitening = seen.Whitening();
    const Eigen::Vector2d error = whitening * (seen.pixel.cast<double>() - projected);
    const double weight = Weight(error);
    const Eigen::Matrix<double, 2, 3> by_point =
        whitening * camera.ProjectJacobian(in_cam) * frames[seen.view].rotation;
    const Eigen::Matrix<double, 2, 3> weighted = weight * by_point;
    equations.Add(by_point, error, weight);
    system.weighted_error += weight * error.squaredNorm();

    const auto add_own_terms = [&](Eigen::Index block, const Matrix62& jacobian) {
      const Matrix62 scaled = weight * jacobian;
      system.blocks[block].noalias() += scaled * jacobian.transpose();
      system.right.col(group_of_point_[p]).segment<6>(6 * block).noalias() += scaled * error;
    };
    const auto add_cross_terms = [&](int row, const Matrix62& by_row, int column,
                                     const Matrix62& by_column) {
      system.blocks[pattern_.Index(row, column)].noalias() +=
          weight * by_row * by_column.transpose();
    };
    const int block = block_of_view_[seen.view];
    Matrix62 by_pose;
    if (block != kFixed) {
      by_pose = PixelByPose(by_point, offset).transpose();
      add_own_terms(block, by_pose);
      couplings.push_back({block, by_pose * weighted, &couplings_[i]});
    }
    Matrix62 by_camera;
    if (options_.refine_camera) {
      by_camera = PixelByCamera(camera, in_cam, projected) * whitening;
      add_own_terms(camera_block_, by_camera);
      couplings[0].matrix.noalias() += by_camera * weighted;
      if (block != kFixed) add_cross_terms(camera_block_, by_camera, block, by_pose);
    }
    if (!bundle_.shutter) continue;
    const int skew_block = SkewBlockOf(seen.view);
    const Matrix62 by_skew =
        PixelBySkew(camera, in_cam, bundle_.shutter->TimeOf(seen.pixel)) * whitening;
    add_own_terms(skew_block, by_skew);
    couplings.push_back({skew_block, by_skew * weighted, &skew_couplings_[i]});
    if (block != kFixed) add_cross_terms(skew_block, by_skew, block, by_pose);
    if (options_.refine_camera) add_cross_terms(skew_block, by_skew, camera_block_, by_camera);
  }
  if (const std::optional<DistancePrior> prior = PriorOf(bundle_, p, values, frames, options_))
    equations.Add(*prior);
  // A point that nothing determines does not move.
  return options_.held == Held::kPoints ? PointEquations{} : equations;
}

void SchurSystem::EliminatePoint(size_t p, const PointEquations& equations,
                                 std::vector<Coupling>& couplings, ReducedSystem& system) {
  EliminatedPoint& point = eliminated_[p];
  point.inverse_factor = equations.InverseFactor();
  point.right = point.inverse_factor * equations.gradient;
  system.point_gain += point.right.squaredNorm();
  for (Coupling& one : couplings) {
    one.matrix = one.matrix * point.inverse_factor.transpose();
    *one.kept = one.matrix.cast<float>();
    system.right.col(group_of_point_[p]).segment<6>(Eigen::Index{6} * one.block).noalias() -=
        one.matrix * point.right;
    for (const Coupling* other = couplings.data(); other <= &one; ++other) {
      const Coupling& row = one.block > other->block ? one : *other;
      const Coupling& column = one.block > other->block ? *other : one;
      SubtractProduct(row.matrix, column.matrix,
                      system.blocks[pattern_.Index(row.block, column.block)]);
    }
  }
}

ReducedSystem SchurSystem::Reduce(const BundleValues& values, double damping) {
  const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
  // Each part has a whole system of its own.
  std::vector<ReducedSystem> parts(
      std::clamp<size_t>(bundle_.measurements.size() / 1000, 1, pattern_.Size() > 100 ? 4 : 8));
  ForEachPart(bundle_.points.size(), parts.size(), [&](size_t part, size_t begin, size_t end) {
    // Apart from the others while it is summed, or the threads would share cache lines.
    ReducedSystem system{std::vector<Matrix6d>(pattern_.Blocks().size(), Matrix6d::Zero()),
                         Eigen::MatrixXd::Zero(Eigen::Index{6} * pattern_.Size(), groups_)};
    std::vector<Coupling> couplings;
    WithFusedMultiplyAdd([&] {
      for (size_t p = begin; p < end; ++p) {
        PointEquations equations = LinearisePoint(p, values, frames, system, couplings);
        equations.information.diagonal().array() +=
            (damping + 1e-12) * equations.information.trace();
        EliminatePoint(p, equations, couplings, system);
      }
    });
    parts[part] = std::move(system);
  });
  ReducedSystem system = SumOfParts(std::move(parts));
  for (int block = 0; block < pattern_.Size(); ++block)
    system.blocks[block].diagonal() *= 1 + damping;
  if (options_.held == Held::kScale) HoldScale(frames, system);
  for (int block = 0; options_.held == Held::kCentres && block < camera_block_; ++block)
    system.blocks[block].diagonal().head<3>() *= 1e9;
  AddPriors(values, system);
  return system;
}

void SchurSystem::AddPriors(const BundleValues& values, ReducedSystem& system) const {
  for (size_t view = 0; bundle_.shutter && view < values.views.size(); ++view) {
    const double information = 1 / Square(options_.skew_sigma);
    // This fills the unused rows too.
    system.blocks[SkewBlockOf(view)].diagonal().array() += information;
    system.right.col(0).segment<3>(Eigen::Index{6} * SkewBlockOf(view)) -=
        information * values.views[view].skew;
  }
  if (options_.refine_camera) {
    // Resists only steps that the data say almost nothing about, and fills the unused rows.
    constexpr double kCameraStiffness = 100;
    system.blocks[camera_block_].diagonal().array() += kCameraStiffness;
    const CameraPrior& prior = options_.camera_prior;
    system.blocks[camera_block_].diagonal().head<2>() += prior.information;
    system.right.col(0).segment<2>(Eigen::Index{6} * camera_block_) +=
        prior.information.cwiseProduct(prior.ErrorOf(values.camera));
  }
}

void SchurSystem::HoldScale(const std::vector<CameraFrame>& frames, ReducedSystem& system) const {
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

BundleValues SchurSystem::Moved(const BundleValues& values, const Eigen::VectorXd& step) const {
  BundleValues moved = values;
  const auto step_of = [&](Eigen::Index block) { return step.segment<6>(6 * block); };
  for (size_t view = 0; view < moved.views.size(); ++view) {
    if (bundle_.shutter) moved.views[view].skew += step_of(SkewBlockOf(view)).head<3>();
    if (block_of_view_[view] == kFixed) continue;
    moved.views[view].cam_from_world =
        MovePose(moved.views[view].cam_from_world, step_of(block_of_view_[view]));
  }
  if (options_.refine_camera) {
    moved.camera.fx *= std::exp(step_of(camera_block_)[0]);
    moved.camera.fy *= std::exp(step_of(camera_block_)[0]);
    moved.camera.k1 += step_of(camera_block_)[1];
  }
  const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
  ForEachIndex(
      bundle_.points.size(),
      [&](size_t p) {
        const Bundle::Point& point = bundle_.points[p];
        Eigen::Vector3d right = eliminated_[p].right;
        for (size_t i = point.begin; i < point.end; ++i) {
          const int view = bundle_.measurements[i].view;
          const int block = block_of_view_[view];
          if (block != kFixed) right -= couplings_[i].cast<double>().transpose() * step_of(block);
          if (bundle_.shutter)
            right -= skew_couplings_[i].cast<double>().transpose() * step_of(SkewBlockOf(view));
        }
        if (options_.refine_camera)
          right -= camera_couplings_[p].cast<double>().transpose() * step_of(camera_block_);
        const Eigen::Vector3d shift = eliminated_[p].inverse_factor.transpose() * right;
        moved.points[p] += WithinReach(
            shift,
            (values.points[p] - frames[bundle_.measurements[point.begin].view].centre).norm());
      },
      1024);
  return moved;
}

void SchurSystem::RefitPoints(BundleValues& values) const {
  const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
  ForEachIndex(
      bundle_.points.size(),
      [&](size_t p) {
        PointEquations equations;
        double depth = 0;
        for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
          const Bundle::Measurement& seen = bundle_.measurements[i];
          const Eigen::Vector3d in_cam =
              frames[seen.view].ToCamera(values.points[p], bundle_, seen);
          if (!(in_cam.z() > 0)) continue;
          depth = in_cam.z();
          const Eigen::Matrix2d whitening = seen.Whitening();
          const Eigen::Vector2d error =
              whitening * (seen.pixel.cast<double>() - values.camera.Project(in_cam));
          equations.Add(
              whitening * values.camera.ProjectJacobian(in_cam) * frames[seen.view].rotation, error,
              Weight(error));
        }
        if (const std::optional<DistancePrior> prior =
                PriorOf(bundle_, p, values, frames, options_))
          equations.Add(*prior);
        const Eigen::Matrix3d inverse_factor = equations.InverseFactor();
        values.points[p] +=
            WithinReach(inverse_factor.transpose() * (inverse_factor * equations.gradient), depth);
      },
      512);
}

}  // namespace ekfsfm
