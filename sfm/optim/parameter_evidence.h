#pragma once

#include <functional>
#include <optional>

#include "sfm/optim/shared_parameters.h"

namespace ekfsfm {

// What a bundle says of its shared parameters, with its poses and points free to follow them. One
// linearisation tells what any choice of those of the lenses and the shutter would gain, without a
// bundle adjustment for each. Those of single views are always free.
class ParameterEvidence {
 public:
  using Choice = std::function<bool(const SharedParameters::Parameter&)>;

  struct Fit {
    // By how much the cost would fall.
    double gain = 0;
    // For those that were chosen, in their order.
    std::vector<SharedParameters::Parameter> parameters = {};
    Eigen::VectorXd step = {};
    Eigen::VectorXd sigma = {};
  };

  // Nothing if the bundle does not determine its poses.
  static std::optional<ParameterEvidence> Of(const Bundle& bundle, const BundleOptions& options);

  // With these free, and the others as they are.
  [[nodiscard]] Fit With(const Choice& is_free) const;

  // With all free.
  [[nodiscard]] double WholeGain() const { return whole_gain_; }
  // Of the difference between two neighbouring views in SharedParameters::kZoom, or in kShift.
  [[nodiscard]] double SigmaBetweenViews(int kind) const {
    return std::sqrt(variance_ * between_views_[kind]);
  }

  // Of all the measurements, and of one degree of freedom.
  [[nodiscard]] double Cost() const { return cost_; }
  [[nodiscard]] double Variance() const { return variance_; }

 private:
  std::vector<SharedParameters::Parameter> parameters_;
  Eigen::MatrixXd information_;
  Eigen::VectorXd gradient_;
  std::array<double, SharedParameters::kKinds> between_views_ = {};
  double whole_gain_ = 0;
  double cost_ = 0;
  double variance_ = 0;
};

}  // namespace ekfsfm
