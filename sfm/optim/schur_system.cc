#include "sfm/optim/schur_system.h"

#include <span>
#include <utility>

#include "pose/rotation.h"
#include "sfm/optim/block_kernels.h"
#include "sfm/util/fused_parts.h"

namespace ekfsfm {
namespace {

using Matrix62 = Eigen::Matrix<double, 6, 2>;

// A far point's depth is so loose that a linear step can throw it behind the cameras.
Eigen::Vector3d WithinReach(const Eigen::Vector3d& shift, double distance) {
  return 2 * shift.norm() > distance ? Eigen::Vector3d(shift.normalized() * distance / 2) : shift;
}

SharedParameters::Jacobian PixelByShared(const CameraFrame& frame, const ShutterMotion& velocity,
                                         const Eigen::Vector3d& in_cam,
                                         const Eigen::Vector2d& pixel,
                                         const Eigen::Vector2d& projected,
                                         const Eigen::Matrix<double, 2, 3>& by_in_cam) {
  const double time = LineTime(pixel, frame.size);
  SharedParameters::Jacobian jacobian;
  jacobian.leftCols<LensParameter::kCount>() = PixelByLens(frame.camera, in_cam, projected);
  jacobian.col(SharedParameters::kZoom) = jacobian.col(LensParameter::kFocal);
  jacobian.middleCols<2>(SharedParameters::kShift).setIdentity();
  jacobian.col(SharedParameters::kReadout) = by_in_cam * (time * velocity.MotionOf(in_cam));
  jacobian.middleCols<3>(SharedParameters::kSkew) = by_in_cam * Skew(-time * in_cam);
  return jacobian;
}

Matrix62 InBlock(const SharedParameters::Jacobian& jacobian, const Eigen::Matrix2d& whitening,
                 const SharedParameters::Block& block) {
  Matrix62 rows = Matrix62::Zero();
  for (int slot = 0; slot < 6; ++slot) {
    if (block.kinds[slot] != kNone) rows.row(slot) = whitening * jacobian.col(block.kinds[slot]);
  }
  return rows;
}

std::vector<int> NumberFreeViews(const Bundle& bundle) {
  std::vector<int> blocks;
  int next = 0;
  for (const Bundle::Pose& view : bundle.views)
    blocks.push_back(view.lead != kNone ? blocks[view.lead]
                     : view.fixed       ? SchurSystem::kFixed
                                        : next++);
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

std::vector<CameraFrame> CameraFrame::AllOf(const BundleValues& values) {
  std::vector<CameraFrame> frames;
  frames.reserve(values.views.size());
  for (const Bundle::Pose& view : values.views) {
    const Camera camera = view.framing.CameraIn(values.cameras[view.framing.group]);
    const bool rolls = !view.shutter_motion.IsZero();
    frames.push_back(
        {view.cam_from_world.rotation.toRotationMatrix(), view.cam_from_world.Centre(), camera,
         rolls, !rolls && IsPlainPinhole(camera), view.framing.size, view.shutter_motion,
         (view.lead == kNone ? view : values.views[view.lead]).cam_from_world.Centre()});
  }
  return frames;
}

std::optional<ScaleGauge> ScaleGauge::Of(std::span<const Bundle::Pose> views) {
  const auto is_fixed_lead = [](const Bundle::Pose& view) {
    return view.fixed && view.lead == kNone;
  };
  if (std::ranges::count_if(views, is_fixed_lead) != 1) return std::nullopt;
  const Eigen::Vector3d origin =
      std::ranges::find_if(views, is_fixed_lead)->cam_from_world.Centre();
  ScaleGauge gauge{0, Eigen::Vector3d::Zero()};
  for (size_t view = 0; view < views.size(); ++view) {
    const Eigen::Vector3d radius = views[view].cam_from_world.Centre() - origin;
    if (views[view].lead == kNone && radius.squaredNorm() > gauge.radius.squaredNorm())
      gauge = {view, radius};
  }
  return gauge.radius.squaredNorm() > 0 ? std::optional(gauge) : std::nullopt;
}

SchurSystem::SchurSystem(const Bundle& bundle, const BundleOptions& options,
                         std::vector<int> group_of_point, int groups)
    : bundle_(bundle),
      options_(options),
      block_of_view_(NumberFreeViews(bundle)),
      free_views_(*std::ranges::max_element(block_of_view_) + 1),
      shared_(bundle, options),
      pattern_(free_views_ + shared_.BlockCount() +
               static_cast<int>(bundle.extra.values.size() / 6)),
      group_of_point_(std::move(group_of_point)),
      groups_(groups),
      eliminated_(bundle.points.size()),
      couplings_(bundle.measurements.size()),
      has_rig_(std::ranges::any_of(bundle.views,
                                   [](const Bundle::Pose& view) { return view.lead != kNone; })) {
  group_of_point_.resize(bundle.points.size(), 0);
  ListSharedBlocks();
  FindPattern();
}

void SchurSystem::ListSharedBlocks() {
  shared_begins_.assign(bundle_.points.size() + 1, 0);
  for (size_t p = 0; shared_.BlockCount() > 0 && p < bundle_.points.size(); ++p) {
    for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
      for (const SharedParameters::Block& block : shared_.BlocksOf(bundle_.measurements[i].view)) {
        const auto own = std::span(shared_blocks_).subspan(shared_begins_[p]);
        if (std::ranges::find(own, free_views_ + block.index) == own.end())
          shared_blocks_.push_back(free_views_ + block.index);
      }
    }
    shared_begins_[p + 1] = shared_blocks_.size();
  }
  shared_couplings_.resize(shared_blocks_.size());
}

std::vector<Term> SchurSystem::ExtraTerms(const BundleValues& values) const {
  const auto views = static_cast<int>(block_of_view_.size());
  std::vector<Term> terms = values.ExtraTerms(bundle_);
  for (Term& term : terms) {
    term.Renumber([&](int unknown) {
      if (unknown >= 6 * views) return unknown + 6 * (free_views_ + shared_.BlockCount() - views);
      const int block = block_of_view_[unknown / 6];
      return block == kFixed ? Term::kHeld : 6 * block + unknown % 6;
    });
  }
  return terms;
}

void SchurSystem::FindPattern() {
  if (bundle_.extra.linearise) {
    for (const Term& term : ExtraTerms(BundleValues(bundle_))) term.AddTo(pattern_);
  }
  for (int i = 0; i < std::ssize(shared_.All()); ++i) {
    if (const int previous = shared_.All()[i].previous; previous != kNone)
      pattern_.Add(free_views_ + i / 6, free_views_ + previous / 6);
  }
  std::vector<int> blocks;
  for (size_t p = 0; p < bundle_.points.size() && !pattern_.IsFull(); ++p) {
    const auto shared =
        std::span(shared_blocks_).first(shared_begins_[p + 1]).subspan(shared_begins_[p]);
    blocks.assign(shared.begin(), shared.end());
    if (p >= first_kept_) blocks.push_back(BlockOfKept(p));
    for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
      const int block = block_of_view_[bundle_.measurements[i].view];
      if (block != kFixed) blocks.push_back(block);
    }
    for (size_t i = 0; i < blocks.size(); ++i) {
      for (size_t j = 0; j < i; ++j)
        pattern_.Add(std::max(blocks[i], blocks[j]), std::min(blocks[i], blocks[j]));
    }
  }
}

double SchurSystem::Weight(size_t p, const Reprojection& seen) const {
  if (p >= first_kept_) return 1;
  return Square(options_.loss_scale) / (Square(options_.loss_scale) + seen.SquaredError());
}

void SchurSystem::AddSharedTerms(size_t p, const Bundle::Measurement& seen,
                                 const BundleValues& values, const CameraFrame& frame,
                                 ReducedSystem& system, std::span<Coupling> couplings) const {
  const Eigen::Vector3d& point = values.points[p];
  if (shared_.BlocksOf(seen.view).empty()) return;
  const Reprojection linear = frame.Compare(point, seen);
  if (!linear.IsInFront()) return;
  const Eigen::Vector3d in_cam = frame.ToCamera(point, seen);
  const Eigen::Vector2d pixel = seen.pixel.cast<double>();
  const Eigen::Matrix<double, 2, 3> by_in_cam = frame.camera.ProjectJacobian(in_cam);
  SharedParameters::Jacobian by_shared =
      PixelByShared(frame, values.views[seen.view].velocity, in_cam, pixel,
                    pixel - frame.camera.Residual(pixel, in_cam), by_in_cam);
  shared_.AddMountColumns(seen.view, values, in_cam, by_in_cam, by_shared);
  Matrix62 by_pose;
  ByPose(linear.across, point, frame.pivot).Store(&by_pose(0, 0));
  ByPose(linear.down, point, frame.pivot).Store(&by_pose(0, 1));
  const double weight = Weight(p, linear);
  const std::vector<SharedParameters::Block>& shared = shared_.BlocksOf(seen.view);
  for (size_t k = 0; k < shared.size(); ++k) {
    const int row = free_views_ + shared[k].index;
    const Matrix62 by_row = InBlock(by_shared, seen.Whitening(), shared[k]);
    Matrix63 coupling;
    AddOwnTerms(Six::Load(&by_row(0, 0)), Six::Load(&by_row(0, 1)), linear, weight,
                system.blocks[row], &system.right(Eigen::Index{6} * row, group_of_point_[p]),
                coupling);
    std::ranges::find(couplings, row, &Coupling::block)->matrix += coupling;
    const auto add_cross_terms = [&](int column, const Matrix62& by_column) {
      system.blocks[pattern_.Index(row, column)].noalias() +=
          weight * by_row * by_column.transpose();
    };
    if (block_of_view_[seen.view] != kFixed) add_cross_terms(block_of_view_[seen.view], by_pose);
    for (size_t j = 0; j < k; ++j)
      add_cross_terms(free_views_ + shared[j].index,
                      InBlock(by_shared, seen.Whitening(), shared[j]));
  }
}

void SchurSystem::MergeCoupling(std::vector<Coupling>& couplings, size_t first) {
  const Coupling& newest = couplings.back();
  Coupling& same =
      *std::ranges::find(std::span(couplings).subspan(first), newest.block, &Coupling::block);
  if (&same == &newest) return;
  same.matrix += newest.matrix;
  newest.kept->setZero();
  couplings.pop_back();
}

PointEquations SchurSystem::LinearisePoint(size_t p, const BundleValues& values,
                                           const std::vector<CameraFrame>& frames,
                                           ReducedSystem& system,
                                           std::vector<Coupling>& couplings) {
  const size_t first = couplings.size();
  for (size_t k = shared_begins_[p]; k < shared_begins_[p + 1]; ++k)
    couplings.emplace_back(shared_blocks_[k], shared_couplings_[k]).matrix.setZero();
  for (size_t i = bundle_.points[p].begin; couplings.size() > first && i < bundle_.points[p].end;
       ++i) {
    const Bundle::Measurement& seen = bundle_.measurements[i];
    AddSharedTerms(p, seen, values, frames[seen.view], system, std::span(couplings).subspan(first));
  }
  PointEquations equations;
  const Eigen::Vector3d& point = values.points[p];
  double* right = system.right.col(group_of_point_[p]).data();
  for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
    const Bundle::Measurement& seen = bundle_.measurements[i];
    const CameraFrame& frame = frames[seen.view];
    const int block = block_of_view_[seen.view];
    Matrix63* coupling =
        block == kFixed ? nullptr : &couplings.emplace_back(block, couplings_[i]).matrix;
    const Reprojection linear = frame.Compare(point, seen);
    if (!linear.IsInFront()) {
      if (coupling != nullptr) coupling->setZero();
      if (coupling != nullptr && has_rig_) MergeCoupling(couplings, first);
      continue;
    }
    const double weight = Weight(p, linear);
    equations.Add(linear, weight);
    system.weighted_error += weight * linear.SquaredError();
    if (coupling == nullptr) continue;
    AddOwnTerms(ByPose(linear.across, point, frame.pivot), ByPose(linear.down, point, frame.pivot),
                linear, weight, system.blocks[block], right + std::ptrdiff_t{6} * block, *coupling);
    if (has_rig_) MergeCoupling(couplings, first);
  }
  if (const std::optional<DistancePrior> prior = PriorOf(bundle_, p, values, frames, options_))
    equations.Add(*prior);
  // A point that nothing determines does not move.
  return options_.held == Held::kPoints ? PointEquations{} : equations;
}

void SchurSystem::EliminatePoint(size_t p, std::span<Coupling> couplings,
                                 ReducedSystem& system) const {
  const Eigen::Matrix3d& factor = eliminated_[p].inverse_factor;
  system.point_gain += eliminated_[p].right.squaredNorm();
  for (Coupling& one : couplings) {
    const Six x = Six::Load(&one.matrix(0, 0));
    const Six y = Six::Load(&one.matrix(0, 1));
    const Six z = Six::Load(&one.matrix(0, 2));
    double* right = &system.right(Eigen::Index{6} * one.block, group_of_point_[p]);
    Six sum = Six::Load(right);
    const auto keep = [&](int k, const Six& column) {
      column.Store(&one.matrix(0, k));
      column.Store(&(*one.kept)(0, k));
      sum = sum - column * eliminated_[p].right[k];
    };
    keep(0, x * factor(0, 0));
    keep(1, x * factor(1, 0) + y * factor(1, 1));
    keep(2, x * factor(2, 0) + y * factor(2, 1) + z * factor(2, 2));
    sum.Store(right);
  }
  for (const Coupling& one : couplings) {
    for (const Coupling* other = couplings.data(); other <= &one; ++other) {
      const Coupling& row = one.block > other->block ? one : *other;
      const Coupling& column = one.block > other->block ? *other : one;
      SubtractProduct(row.matrix, column.matrix,
                      system.blocks[pattern_.Index(row.block, column.block)]);
    }
  }
}

void SchurSystem::KeepPoint(size_t p, const PointEquations& equations,
                            std::span<const Coupling> couplings, ReducedSystem& system) const {
  const int block = BlockOfKept(p);
  system.blocks[block].topLeftCorner<3, 3>() += equations.Information();
  system.right.block<3, 1>(Eigen::Index{6} * block, group_of_point_[p]) += equations.Gradient();
  for (const Coupling& one : couplings)
    system.blocks[pattern_.Index(block, one.block)].topRows<3>() += one.matrix.transpose();
}

// Each step for a point waits on the last. Several points take each in turn, so the waits overlap.
void SchurSystem::ReducePoints(size_t begin, size_t end, const BundleValues& values,
                               const std::vector<CameraFrame>& frames, double damping,
                               ReducedSystem& system) {
  constexpr size_t kBatch = 8;
  std::vector<Coupling> couplings;
  std::array<PointEquations, kBatch> equations;
  std::array<size_t, kBatch + 1> begins = {};
  for (size_t first = begin; first < end; first += kBatch) {
    const size_t count = std::min(kBatch, end - first);
    couplings.clear();
    for (size_t i = 0; i < count; ++i) {
      equations[i] = LinearisePoint(first + i, values, frames, system, couplings);
      begins[i + 1] = couplings.size();
    }
    for (size_t i = 0; i < count; ++i) {
      equations[i].Damp(damping + 1e-12);
      const Eigen::Matrix3d factor = equations[i].InverseFactor();
      eliminated_[first + i] = {factor, Times(factor, equations[i].Gradient())};
    }
    for (size_t i = 0; i < count; ++i) {
      const auto own = std::span(couplings).first(begins[i + 1]).subspan(begins[i]);
      first + i < first_kept_ ? EliminatePoint(first + i, own, system)
                              : KeepPoint(first + i, equations[i], own, system);
    }
  }
}

ReducedSystem SchurSystem::Reduce(const BundleValues& values, double damping) {
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  // Each part has a whole system of its own.
  std::vector<ReducedSystem> parts(
      std::clamp<size_t>(bundle_.measurements.size() / 1000, 1, pattern_.Size() > 100 ? 4 : 8));
  ForEachPartFused(bundle_.points.size(), parts.size(), [&](size_t part, size_t begin, size_t end) {
    // Apart from the others while it is summed, or the threads would share cache lines.
    ReducedSystem system{std::vector<Matrix6d>(pattern_.Blocks().size(), Matrix6d::Zero()),
                         Eigen::MatrixXd::Zero(Eigen::Index{6} * pattern_.Size(), groups_)};
    ReducePoints(begin, end, values, frames, damping, system);
    parts[part] = std::move(system);
  });
  ReducedSystem system = SumOfParts(std::move(parts));
  for (int block = 0; block < pattern_.Size(); ++block)
    system.blocks[block].diagonal() *= 1 + damping;
  if (options_.held == Held::kScale && !shared_.RigHoldsScale()) HoldScale(values, system);
  for (int block = 0; options_.held == Held::kCentres && block < free_views_; ++block)
    system.blocks[block].diagonal().head<3>() *= 1e9;
  AddPriors(values, system);
  return system;
}

double SchurSystem::ExcessStiffness(const BundleValues& values) const {
  constexpr size_t kSample = 2000;
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  double weights = 0;
  double curvatures = 0;
  for (size_t p = 0; p < bundle_.points.size(); p += bundle_.points.size() / kSample + 1) {
    for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
      const Bundle::Measurement& seen = bundle_.measurements[i];
      const Reprojection linear = frames[seen.view].Compare(values.points[p], seen);
      const double weight = linear.IsInFront() ? Weight(p, linear) : 0;
      weights += weight;
      // The mean of the Cauchy loss's curvatures along and across the residual.
      curvatures += Square(weight);
    }
  }
  return curvatures > 0 ? weights / curvatures : 1;
}

void SchurSystem::AddPriors(const BundleValues& values, ReducedSystem& system) const {
  for (int i = 0; i < std::ssize(shared_.All()); ++i) {
    const SharedParameters::Prior prior = shared_.PriorOf(shared_.All()[i], values);
    system.blocks[free_views_ + i / 6](i % 6, i % 6) += prior.information + prior.stiffness;
    system.right(6 * free_views_ + i, 0) += prior.information * prior.error;
    const int j = shared_.All()[i].previous;
    if (j == kNone) continue;
    const double coupling = -prior.information * prior.by_previous;
    system.blocks[free_views_ + j / 6](j % 6, j % 6) -= coupling * prior.by_previous;
    system.right(6 * free_views_ + j, 0) += coupling * prior.error;
    Matrix6d& between = system.blocks[pattern_.Index(free_views_ + i / 6, free_views_ + j / 6)];
    between(i % 6, j % 6) += coupling;
    if (i / 6 == j / 6) between(j % 6, i % 6) += coupling;
  }
  for (const Term& term : ExtraTerms(values))
    term.AddTo(pattern_, system.blocks, system.right.col(0));
  FillUnusedRows(std::span(system.blocks).first(pattern_.Size()).subspan(free_views_));
}

void SchurSystem::HoldScale(const BundleValues& values, ReducedSystem& system) const {
  const std::optional<ScaleGauge> gauge = ScaleGauge::Of(values.views);
  if (!gauge) return;
  const Eigen::Vector3d outwards = gauge->radius.normalized();
  auto position = system.blocks[block_of_view_[gauge->view]].topLeftCorner<3, 3>();
  position += 1e3 * position.trace() * outwards * outwards.transpose();
}

Eigen::Vector3d SchurSystem::StepOfPoint(size_t p, Eigen::Vector3d right,
                                         const Eigen::VectorXd& step) const {
  const auto step_of = [&](Eigen::Index block) { return step.segment<6>(6 * block); };
  if (p >= first_kept_) return step_of(BlockOfKept(p)).head<3>();
  for (size_t i = bundle_.points[p].begin; i < bundle_.points[p].end; ++i) {
    const int block = block_of_view_[bundle_.measurements[i].view];
    if (block != kFixed) right -= couplings_[i].cast<double>().transpose() * step_of(block);
  }
  for (size_t k = shared_begins_[p]; k < shared_begins_[p + 1]; ++k)
    right -= shared_couplings_[k].cast<double>().transpose() * step_of(shared_blocks_[k]);
  return eliminated_[p].inverse_factor.transpose() * right;
}

ErrorMode SchurSystem::ModeOf(const Eigen::VectorXd& step, std::span<const size_t> points) const {
  ErrorMode mode{std::vector<Vector6d>(block_of_view_.size(), Vector6d::Zero())};
  for (size_t view = 0; view < mode.views.size(); ++view) {
    if (const Eigen::Index block = block_of_view_[view]; block != kFixed)
      mode.views[view] = step.segment<6>(6 * block);
  }
  mode.points.reserve(points.size());
  for (const size_t p : points)
    mode.points.push_back(StepOfPoint(p, Eigen::Vector3d::Zero(), step));
  return mode;
}

BundleValues SchurSystem::Moved(const BundleValues& values, const Eigen::VectorXd& step) const {
  BundleValues moved = values;
  const auto step_of = [&](Eigen::Index block) { return step.segment<6>(6 * block); };
  for (size_t view = 0; view < moved.views.size(); ++view) {
    if (block_of_view_[view] == kFixed) continue;
    moved.views[view].cam_from_world =
        MovePose(moved.views[view].cam_from_world, step_of(block_of_view_[view]));
  }
  shared_.Move(step.tail(step.size() - Eigen::Index{6} * free_views_), moved);
  moved.extra += step.tail(moved.extra.size());
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  ForEachIndexFused(
      first_kept_,
      [&](size_t p) {
        const Bundle::Point& point = bundle_.points[p];
        moved.points[p] += WithinReach(
            StepOfPoint(p, eliminated_[p].right, step),
            (values.points[p] - frames[bundle_.measurements[point.begin].view].centre).norm());
      },
      1024);
  for (size_t p = first_kept_; p < moved.points.size(); ++p)
    moved.points[p] += step_of(BlockOfKept(p)).head<3>();
  return moved;
}

void SchurSystem::RefitPoints(BundleValues& values) const {
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  ForEachIndexFused(
      first_kept_,
      [&](size_t p) {
        const Bundle::Point& point = bundle_.points[p];
        PointEquations equations;
        double depth = 0;
        for (const Bundle::Measurement& seen :
             std::span(bundle_.measurements).first(point.end).subspan(point.begin)) {
          const Reprojection linear = frames[seen.view].Compare(values.points[p], seen);
          if (!linear.IsInFront()) continue;
          depth = linear.depth;
          equations.Add(linear, Weight(p, linear));
        }
        if (const std::optional<DistancePrior> prior =
                PriorOf(bundle_, p, values, frames, options_))
          equations.Add(*prior);
        const Eigen::Matrix3d factor = equations.InverseFactor();
        values.points[p] +=
            WithinReach(Times(factor.transpose(), Times(factor, equations.Gradient())), depth);
      },
      512);
}

BundleValues WithPriorsIfNeeded(const Bundle& bundle, const BundleOptions& options) {
  // Of the focal length's logarithm, with every keypoint at its stated sigma.
  constexpr double kDeterminedSigma = 0.01;
  // A guess is too loose to bend anything by then, and not worth the solve.
  const auto is_tight = [](const CameraGroup& group) {
    return group.free[LensParameter::kFocal] &&
           group.information[LensParameter::kFocal] * Square(kDeterminedSigma) > 0.1;
  };
  BundleValues values(bundle);
  if (!options.refine_camera || std::ranges::none_of(values.cameras, is_tight)) return values;
  BundleValues unaided = values;
  for (CameraGroup& group : unaided.cameras) group.information.setZero();
  SchurSystem schur(bundle, {.refine_camera = true});
  BlockCholesky cholesky(schur.Pattern());
  if (!cholesky.Factor(schur.Reduce(unaided, 1e-9).blocks)) return values;
  for (int i = 0; i < std::ssize(schur.Shared().All()); ++i) {
    const auto [kind, owner, previous] = schur.Shared().All()[i];
    if (kind != LensParameter::kFocal || !is_tight(values.cameras[owner])) continue;
    const int row = 6 * schur.FreeViews() + i;
    const double variance =
        cholesky.Solve(Eigen::VectorXd::Unit(Eigen::Index{6} * schur.Pattern().Size(), row))[row];
    values.cameras[owner].information[kind] /= 1 + Square(Square(kDeterminedSigma) / variance);
  }
  return values;
}

}  // namespace ekfsfm
