#pragma once

#include "sfm/optim/block_system.h"
#include "sfm/optim/error_modes.h"
#include "sfm/optim/point_equations.h"
#include "sfm/optim/shared_parameters.h"

namespace ekfsfm {

// A view in the form that projects fastest.
struct CameraFrame {
  static std::vector<CameraFrame> AllOf(const BundleValues& values);

  // A point in the camera's axes, as they were when `seen` was read.
  [[nodiscard]] Eigen::Vector3d ToCamera(const Eigen::Vector3d& point,
                                         const Bundle::Measurement& seen) const {
    const Eigen::Vector3d in_cam = rotation * (point - centre);
    return rolls ? shutter_motion.AtLineOf(seen.pixel.cast<double>(), size, in_cam) : in_cam;
  }

  // In sigmas.
  [[nodiscard]] Reprojection Compare(const Eigen::Vector3d& point,
                                     const Bundle::Measurement& seen) const {
    const Reprojection in_pixels = Reproject(camera, is_plain, rotation, centre, point, seen.pixel,
                                             [&] { return ToCamera(point, seen); });
    const double scale = seen.inverse_sigma;
    const double straight = scale * seen.elongation.Straight();
    const double diagonal = scale * seen.elongation.Diagonal();
    return {in_pixels.across * (scale + straight) + in_pixels.down * diagonal,
            in_pixels.down * (scale - straight) + in_pixels.across * diagonal, in_pixels.depth};
  }

  Eigen::Matrix3d rotation;
  Eigen::Vector3d centre;
  Camera camera;
  bool rolls;
  bool is_plain;
  Eigen::Vector2i size;
  ShutterMotion shutter_motion;
  // The centre of the rig's first camera, about which a step turns it.
  Eigen::Vector3d pivot;
};

// Of point `p`, if its distance is assumed.
inline std::optional<DistancePrior> PriorOf(const Bundle& bundle, size_t p,
                                            const BundleValues& values,
                                            const std::vector<CameraFrame>& frames,
                                            const BundleOptions& options) {
  const Bundle::Point& point = bundle.points[p];
  if (point.assumed_distance == 0) return std::nullopt;
  return DistancePrior(values.points[p] - frames[bundle.measurements[point.begin].view].centre,
                       point.assumed_distance, options.distance_sigma);
}

// With a single fixed instant, the view furthest from it, whose distance settles the scale.
struct ScaleGauge {
  static std::optional<ScaleGauge> Of(std::span<const Bundle::Pose> views);

  size_t view = 0;
  // From the fixed view's centre to this one's.
  Eigen::Vector3d radius;
};

// The normal equations of the free views, the shared parameters and the extra unknowns, after the
// points are eliminated.
struct ReducedSystem {
  std::vector<Matrix6d> blocks;
  // A column for each group of points.
  Eigen::MatrixXd right;
  double weighted_error = 0;
  // What the points would gain if the views stood still.
  double point_gain = 0;
};

// Linearises a bundle, eliminates its points by the Schur complement, and recovers their steps.
class SchurSystem {
 public:
  static constexpr int kFixed = -1;

  // Without `group_of_point`, all points are in one group.
  SchurSystem(const Bundle& bundle, const BundleOptions& options,
              std::vector<int> group_of_point = {}, int groups = 1);

  [[nodiscard]] const BlockPattern& Pattern() const { return pattern_; }
  [[nodiscard]] int BlockOf(size_t view) const { return block_of_view_[view]; }
  // Of one of the bundle's kept points.
  [[nodiscard]] int BlockOfKept(size_t p) const {
    return pattern_.Size() - static_cast<int>(bundle_.points.size() - p);
  }
  [[nodiscard]] int FreeViews() const { return free_views_; }
  [[nodiscard]] const SharedParameters& Shared() const { return shared_; }

  // Into as many groups as before.
  void Regroup(std::vector<int> group_of_point) { group_of_point_ = std::move(group_of_point); }

  ReducedSystem Reduce(const BundleValues& values, double damping);

  // The loss's weights make that system stiffer than the cost is, by this factor. Its steps fall
  // short by as much.
  [[nodiscard]] double ExcessStiffness(const BundleValues& values) const;

  // `step` solves the last reduced system, which was made at `values`.
  [[nodiscard]] BundleValues Moved(const BundleValues& values, const Eigen::VectorXd& step) const;

  // What such a step does to the views, and to these points as they follow.
  [[nodiscard]] ErrorMode ModeOf(const Eigen::VectorXd& step, std::span<const size_t> points) const;
  // With the views held, and the keypoints at their stated sigmas.
  [[nodiscard]] Eigen::Matrix3d CovarianceOfPoint(size_t p) const {
    return eliminated_[p].inverse_factor.transpose() * eliminated_[p].inverse_factor;
  }

  // One Gauss-Newton step for each point, with the views held.
  void RefitPoints(BundleValues& values) const;

 private:
  using KeptCoupling = Eigen::Matrix<float, 6, 3>;

  // A block that a point touches, and its part of the off-diagonal, W = Jc' Jp.
  struct Coupling {
    // The matrix is left for the caller to fill.
    Coupling(int block, KeptCoupling& kept) : block(block), kept(&kept) {}

    int block;
    Eigen::Matrix<double, 6, 3> matrix;
    KeptCoupling* kept;
  };

  // With the point's own block V = L L', what gives its step once the views' steps are known.
  struct EliminatedPoint {
    Eigen::Matrix3d inverse_factor;  // L^-1
    Eigen::Vector3d right;           // L^-1 g
  };

  void ListSharedBlocks();
  void FindPattern();
  // With their unknowns numbered as the system's rows.
  [[nodiscard]] std::vector<Term> ExtraTerms(const BundleValues& values) const;
  [[nodiscard]] double Weight(size_t p, const Reprojection& seen) const;
  // Adds the newest coupling to an earlier one of its block, as two views of an instant have.
  static void MergeCoupling(std::vector<Coupling>& couplings, size_t first);
  // Adds the views' own terms to `system` on the way, and appends the point's couplings.
  PointEquations LinearisePoint(size_t p, const BundleValues& values,
                                const std::vector<CameraFrame>& frames, ReducedSystem& system,
                                std::vector<Coupling>& couplings);
  // `couplings` begin with the point's shared ones.
  void AddSharedTerms(size_t p, const Bundle::Measurement& seen, const BundleValues& values,
                      const CameraFrame& frame, ReducedSystem& system,
                      std::span<Coupling> couplings) const;
  void EliminatePoint(size_t p, std::span<Coupling> couplings, ReducedSystem& system) const;
  void KeepPoint(size_t p, const PointEquations& equations, std::span<const Coupling> couplings,
                 ReducedSystem& system) const;
  void ReducePoints(size_t begin, size_t end, const BundleValues& values,
                    const std::vector<CameraFrame>& frames, double damping, ReducedSystem& system);
  // `right` is the point's own, as in EliminatedPoint.
  [[nodiscard]] Eigen::Vector3d StepOfPoint(size_t p, Eigen::Vector3d right,
                                            const Eigen::VectorXd& step) const;
  void AddPriors(const BundleValues& values, ReducedSystem& system) const;
  void HoldScale(const BundleValues& values, ReducedSystem& system) const;

  const Bundle& bundle_;
  BundleOptions options_;
  size_t first_kept_ = bundle_.FirstKeptPoint();
  std::vector<int> block_of_view_;
  int free_views_;
  SharedParameters shared_;
  // The shared blocks that each point touches, and where its own begin.
  std::vector<int> shared_blocks_;
  std::vector<size_t> shared_begins_;
  BlockPattern pattern_;
  std::vector<int> group_of_point_;
  int groups_;
  std::vector<EliminatedPoint> eliminated_;
  // W L^-T, for each measurement with its pose, and for each of `shared_blocks_`.
  std::vector<KeptCoupling> couplings_;
  std::vector<KeptCoupling> shared_couplings_;
  bool has_rig_;
};

// A prior is for what the views leave open. Once they determine a focal length, it lets go, or an
// EXIF tag that is simply wrong would bend every model a little.
BundleValues WithPriorsIfNeeded(const Bundle& bundle, const BundleOptions& options);

}  // namespace ekfsfm
