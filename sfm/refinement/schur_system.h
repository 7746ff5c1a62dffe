#pragma once

#include "sfm/refinement/block_system.h"
#include "sfm/refinement/bundle.h"
#include "sfm/triangulation/point_equations.h"

namespace ekfsfm {

// What a step of the adjustment changes.
struct BundleValues {
  explicit BundleValues(const Bundle& bundle);

  Camera camera;
  std::vector<Bundle::Pose> views;
  std::vector<Eigen::Vector3d> points;
};

// A pose in the form that projects fastest.
struct CameraFrame {
  explicit CameraFrame(const Bundle::Pose& pose)
      : rotation(pose.cam_from_world.rotation),
        centre(pose.cam_from_world.Centre()),
        skew(pose.skew) {}

  // A point in the camera's axes, as they were when `seen` was read.
  [[nodiscard]] Eigen::Vector3d ToCamera(const Eigen::Vector3d& point, const Bundle& bundle,
                                         const Bundle::Measurement& seen) const {
    const Eigen::Vector3d in_cam = rotation * (point - centre);
    return bundle.shutter ? bundle.shutter->Skewed(in_cam, skew, seen.pixel) : in_cam;
  }

  Eigen::Matrix3d rotation;
  Eigen::Vector3d centre;
  Eigen::Vector3d skew;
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

// The normal equations of the views, after the points are eliminated. The camera's focal length
// and k1, if free, share one more block. Under a rolling shutter, each view's skew has one too.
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
  [[nodiscard]] int FreeViews() const { return camera_block_; }

  ReducedSystem Reduce(const BundleValues& values, double damping);

  // `step` solves the last reduced system, which was made at `values`.
  [[nodiscard]] BundleValues Moved(const BundleValues& values, const Eigen::VectorXd& step) const;

  // One Gauss-Newton step for each point, with the views held.
  void RefitPoints(BundleValues& values) const;

 private:
  using KeptCoupling = Eigen::Matrix<float, 6, 3>;

  // A block that a point touches, and its part of the off-diagonal, W = Jc' Jp.
  struct Coupling {
    int block;
    Eigen::Matrix<double, 6, 3> matrix;
    KeptCoupling* kept;
  };

  // With the point's own block V = L L', what gives its step once the views' steps are known.
  struct EliminatedPoint {
    Eigen::Matrix3d inverse_factor;  // L^-1
    Eigen::Vector3d right;           // L^-1 g
  };

  [[nodiscard]] int SkewBlockOf(size_t view) const {
    return camera_block_ + (options_.refine_camera ? 1 : 0) + static_cast<int>(view);
  }
  [[nodiscard]] BlockPattern FindPattern() const;
  // Of an error in sigmas.
  [[nodiscard]] double Weight(const Eigen::Vector2d& error) const;
  // Adds the views' own terms to `system` on the way.
  PointEquations LinearisePoint(size_t p, const BundleValues& values,
                                const std::vector<CameraFrame>& frames, ReducedSystem& system,
                                std::vector<Coupling>& couplings);
  void EliminatePoint(size_t p, const PointEquations& equations, std::vector<Coupling>& couplings,
                      ReducedSystem& system);
  void AddPriors(const BundleValues& values, ReducedSystem& system) const;
  void HoldScale(const std::vector<CameraFrame>& frames, ReducedSystem& system) const;

  const Bundle& bundle_;
  BundleOptions options_;
  std::vector<int> block_of_view_;
  int camera_block_;
  BlockPattern pattern_;
  std::vector<int> group_of_point_;
  int groups_;
  std::vector<EliminatedPoint> eliminated_;
  // W L^-T, for each measurement with its pose and its skew, and for each point with the camera.
  std::vector<KeptCoupling> couplings_;
  std::vector<KeptCoupling> skew_couplings_;
  std::vector<KeptCoupling> camera_couplings_;
};

}  // namespace ekfsfm
