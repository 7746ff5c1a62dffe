#pragma once

#include "sfm/optim/terms.h"
#include "sfm/scene/fix.h"

namespace ekfsfm {

// The stretches between long pauses. A barometer is set afresh for each and the satellites have
// moved on, so each has its own error in height, which would otherwise tilt the model.
class Flights {
 public:
  Flights() = default;
  explicit Flights(std::span<const Fix> fixes);

  // An index into `offsets`, unless those are empty or the fix has no time.
  [[nodiscard]] std::optional<int> Of(const Fix& fix) const;
  // Without its flight's offset and the shift.
  [[nodiscard]] Eigen::Vector3d Corrected(const Fix& fix) const;

  // The camera's position less the fix. The offsets are `values`, and the unknowns from `first` on.
  [[nodiscard]] Term ErrorOf(const Eigen::Vector3d& position, const Fix& fix, int first,
                             const Eigen::VectorXd& values) const;
  void AddPriors(int first, const Eigen::VectorXd& values, std::vector<Term>& terms) const;

  // By how much each one's fixes are too high, in metres. A single flight has none.
  Eigen::VectorXd offsets;
  // What control points have shown all fixes to be off by.
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();

 private:
  // The times between one and the next.
  std::vector<double> pauses_;
  double sigma_ = 0;
};

}  // namespace ekfsfm
