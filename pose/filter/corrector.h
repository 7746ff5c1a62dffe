#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/correspondence.h"
#include "pose/filter/motion_model.h"
#include "pose/filter/mounted_camera.h"
#include "pose/filter/point_noise.h"
#include "pose/shutter.h"

namespace ekfsfm {

// The measurements' best pose, given a prior on the pose alone.
struct PoseFit {
  Rigid3 cam_from_world;
  // H' R^-1 H of the matches.
  Matrix6d information = Matrix6d::Zero();
  // What multiplies every match's variance.
  double noise_level = 1;
  int inliers = 0;
  int skipped = 0;
  // The median over inliers, in scene units.
  double depth = 0;
};

struct PosePrior {
  Rigid3 cam_from_world;
  // Zero where nothing is known of the pose.
  Matrix6d information = Matrix6d::Zero();
  double noise_level = 1;
};

// What the default filter adds to least squares. Each can be left out, to measure what it gives.
struct FilterParts {
  // Without it, the prediction still says where to search and to linearise.
  bool motion_prior = true;
  // Of each point. The frame's noise level is always learned.
  bool learned_noise = true;
  bool point_covariances = true;
  // Without it, all matches within the gate count in full.
  bool robust_loss = true;

  bool operator==(const FilterParts& other) const = default;
};

// Of a covariance or an information matrix.
Matrix6d InverseOf(const Matrix6d& matrix);

// Carries a fit of the pose over to the velocities, which completes the Kalman update.
MotionState ConditionOnFit(const MotionState& prior, const PoseFit& fit);

// The correction step in information form: O(n), on 6x6 matrices, with reused buffers.
class Corrector {
 public:
  explicit Corrector(const FilterParts& parts = {}) : parts_(parts) {}

  // The cameras besides the one that each call is given.
  void SetRig(std::vector<MountedCamera> others) { rig_ = std::move(others); }
  [[nodiscard]] const std::vector<MountedCamera>& Rig() const { return rig_; }

  // Sets the matches for the calls below, which keep a reference to them.
  void Load(std::span<const Correspondence> matches, const PointNoiseMemory& memory);

  // Each match is then seen from the pose of its own line. That takes the velocity, which is the
  // prediction's as each trial pose would correct it. Load() makes the shutter global again.
  void Roll(const RollingShutter& shutter, const MotionState& prediction);
  void StopRolling() { shutter_ = {}; }
  [[nodiscard]] bool IsRolling() const { return shutter_.readout != 0; }

  // The paper's update: one linearisation at the prior, with every match at its stated sigma.
  PoseFit FitOnce(const Camera& camera, const PosePrior& prior);

  // Iterated, gated and reweighted. Linearises first at `seed`, or else at the prior.
  PoseFit FitRobustly(const Camera& camera, const PosePrior& prior,
                      const std::optional<Rigid3>& seed);

  // Of the last fit.
  [[nodiscard]] bool IsInlier(size_t match) const { return terms_[match].weight > 0; }

  // Feeds the last fit's residuals to the memory.
  void Learn(const Matrix6d& pose_covariance, double noise_level, PointNoiseMemory& memory) const;

  // The inliers' residuals over their spread in the image: about 1 for unrelated matches.
  [[nodiscard]] double ResidualOverSpread(const Camera& camera, const Rigid3& cam_from_world) const;

 private:
  enum class PointCovariances { kIgnored, kUsed };

  // One match, whitened for a noise level of 1.
  struct Term {
    Eigen::Matrix<double, 6, 2> jacobian;  // Transposed, so that columns are contiguous.
    Eigen::Vector2d residual;
    std::int64_t point_id = -1;
    PointNoise noise;
    double variance = 1;       // That of `noise`, pooled with the other matches'.
    double squared_error = 0;  // Infinite for a skipped match.
    double depth = 0;
    double weight = 0;
    bool finite = false;
  };

  [[nodiscard]] ShutterMotion ShutterMotionAt(const Rigid3& cam_from_world) const;
  void Linearise(const Camera& camera, const Rigid3& cam_from_world, PointCovariances covariances);
  // The matches of the camera with this `number`. `pivot` is the rig's centre.
  void LineariseCamera(int number, const Camera& camera, const Rigid3& cam_from_world,
                       const Eigen::Vector3d& pivot, const ShutterMotion& shutter_motion,
                       PointCovariances covariances);
  [[nodiscard]] double QuartileNoiseLevel();
  double Reweight(double noise_level, double prior_level);
  // Takes one Gauss-Newton step, and returns its squared length in standard deviations.
  double Step(const PosePrior& prior, PoseFit& fit) const;
  void Summarise(PoseFit& fit);

  FilterParts parts_;
  std::vector<MountedCamera> rig_;
  std::span<const Correspondence> matches_;
  std::vector<Term> terms_;
  std::vector<double> sample_;
  RollingShutter shutter_;
  MotionState prediction_;
  Matrix6d velocity_by_pose_ = Matrix6d::Zero();
};

// Every number is finite, and sigma is positive.
bool IsUsable(const Correspondence& match);

}  // namespace ekfsfm
