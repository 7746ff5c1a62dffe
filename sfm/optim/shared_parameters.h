#pragma once

#include <array>

#include "sfm/optim/bundle.h"

namespace ekfsfm {

// What a step of the bundle adjustment changes.
struct BundleValues {
  explicit BundleValues(const Bundle& bundle);

  // Weighed against the keypoints.
  [[nodiscard]] std::vector<Term> ExtraTerms(const Bundle& bundle) const;

  std::vector<CameraGroup> cameras;
  std::vector<Bundle::Pose> views;
  std::vector<Eigen::Vector3d> points;
  double readout;
  Eigen::VectorXd extra;
};

// The unknowns of a bundle besides its poses and points: lenses, readout, zooms, shifts, skews and
// mounts. They are packed six to a block, which lets the solver treat them as it does poses.
class SharedParameters {
 public:
  // A kind is one of these, or a LensParameter.
  enum : int {
    kReadout = LensParameter::kCount,
    kZoom,
    kShift,
    kSkew = kShift + 2,
    kMountTurn = kSkew + 3,
    kMountCentre = kMountTurn + 3,
    kRigScale = kMountCentre + 3,
    kKinds
  };
  using Jacobian = Eigen::Matrix<double, 2, kKinds>;

  struct Parameter {
    int kind = 0;
    // The camera of a lens parameter or a mount, and else a view that has it.
    int owner = 0;
    // The parameter that its prior follows, as an index into All(), or kNone.
    int previous = kNone;
  };
  // The kinds that one view has in a block, or kNone for each that is not its own.
  struct Block {
    int index = 0;
    std::array<int, 6> kinds = {kNone, kNone, kNone, kNone, kNone, kNone};
  };
  struct Prior {
    double error = 0;
    double information = 0;
    // Resists only steps that the data say almost nothing about.
    double stiffness = 0;
    // The error grows by this much with the previous parameter.
    double by_previous = 0;
  };

  SharedParameters(const Bundle& bundle, const BundleOptions& options);

  [[nodiscard]] const std::vector<Parameter>& All() const { return all_; }
  [[nodiscard]] int BlockCount() const { return (static_cast<int>(all_.size()) + 5) / 6; }
  // Ascending.
  [[nodiscard]] const std::vector<Block>& BlocksOf(int view) const { return blocks_[view]; }

  [[nodiscard]] Prior PriorOf(const Parameter& parameter, const BundleValues& values) const;
  [[nodiscard]] double PriorCost(const BundleValues& values) const;
  // Fills in the columns of a companion's mount and of the rig's scale.
  void AddMountColumns(int view, const BundleValues& values, const Eigen::Vector3d& in_cam,
                       const Eigen::Matrix<double, 2, 3>& by_in_cam, Jacobian& jacobian) const;
  // Whether the mounts leave the bundle no choice of scale.
  [[nodiscard]] bool RigHoldsScale() const;
  // `step` begins with an entry for each of All().
  void Move(const Eigen::VectorXd& step, BundleValues& values) const;

 private:
  // Adds one for all the views that pass the test, if there are any.
  template <typename Test>
  void AddFor(int kind, const Test& has_it);
  // Gives the view the parameter that was added last.
  void Assign(int view);
  void AddShifts();
  // These three are in mount_parameters.cc.
  void AddMounts();
  [[nodiscard]] Prior PriorOfMount(const Parameter& parameter, const BundleValues& values) const;
  void MoveMounts(const Eigen::VectorXd& step, BundleValues& values) const;

  const Bundle& bundle_;
  BundleOptions options_;
  std::vector<Parameter> all_;
  std::vector<std::vector<Block>> blocks_;
  // By camera: the axes of its centre in its own, and how far an unknown one may move at a step.
  std::vector<Eigen::Matrix3d> centre_axes_;
  std::vector<double> loose_centres_;
};

}  // namespace ekfsfm
