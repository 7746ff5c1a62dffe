#pragma once

#include "sfm/backend/gps/earth_frame.h"
#include "sfm/backend/imu/gyro_alignment.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {

// An IMU's part of a bundle: the motion that it measured from each view to the next. It adds the
// views' velocities, biases that wander, its mount, its time offset and the strength of gravity.
class InertialTerms {
 public:
  // `times` are those of the bundle's first views, ascending. Appends its unknowns to the bundle's.
  InertialTerms(Bundle& bundle, std::span<const double> times, const EarthFrame& earth,
                const ImuLog& log, const ImuCalibration& calibration, const Imu& given);

  // One term for each step comes first.
  void Linearise(std::span<const Bundle::Pose> views, const Eigen::VectorXd& values,
                 std::vector<Term>& terms) const;

  // Of all its standard deviations.
  void SetNoiseFactor(double factor) { noise_factor_ = factor; }

  [[nodiscard]] size_t Steps() const { return steps_.size(); }
  // The view that a step begins at.
  [[nodiscard]] int ViewOf(size_t step) const { return steps_[step].from; }

  // `covariances` are those of the blocks of `values`, or empty.
  [[nodiscard]] ImuCalibration CalibrationAt(const Eigen::VectorXd& values,
                                             std::span<const Matrix6d> covariances) const;

 private:
  struct Step {
    int from = 0;
    int epoch = 0;
    Preintegration motion;
  };
  // The IMU at a view, and the derivatives of its pose error.
  struct Body {
    Eigen::Matrix3d axes;
    Eigen::Vector3d position;
    Eigen::Vector3d velocity;
    Matrix6d by_pose;
    Matrix6d by_mount;
    Vector6d by_offset;
  };

  // Indices into the extra unknowns. A mount's are its shift, then its turn, in the camera's axes.
  [[nodiscard]] int Offset() const { return mount_ + 6; }
  [[nodiscard]] int Gravity() const { return mount_ + 7; }
  [[nodiscard]] int BiasOf(int epoch) const { return mount_ + 12 + 6 * epoch; }
  [[nodiscard]] int VelocityOf(int view) const {
    return BiasOf(static_cast<int>(epoch_times_.size())) + 3 * view;
  }

  void GuessVelocities(Bundle& bundle) const;
  [[nodiscard]] Rigid3 MountAt(const Eigen::VectorXd& values) const;
  [[nodiscard]] Body BodyAt(std::span<const Bundle::Pose> views, const Eigen::VectorXd& values,
                            int view) const;
  [[nodiscard]] Term TermOf(const Step& step, std::span<const Bundle::Pose> views,
                            const Eigen::VectorXd& values) const;
  void AddPriors(const Eigen::VectorXd& values, std::vector<Term>& terms) const;

  EarthFrame earth_;
  ImuCalibration start_;
  Imu given_;
  int mount_;
  double noise_factor_ = 1;
  std::vector<Step> steps_;
  // Where each stretch with one bias begins.
  std::vector<double> epoch_times_;
  // The gyroscope at each view.
  std::vector<Eigen::Vector3d> rates_;
};

}  // namespace ekfsfm
