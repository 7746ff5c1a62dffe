#pragma once

#include "pose/filter/pose_filter.h"

namespace ekfsfm {

// The authors' settings, in scene units and radians per frame.
struct PaperFilterOptions {
  // With fewer usable matches the filter coasts.
  int min_matches = PoseFilter::kMinMatches;
  double acceleration_sigma = 0.05;
  // Of the velocities that the first two poses give.
  double first_velocity_sigma = 0.025;
};

// EKFPnP as published: EPnP for the first two poses, then one time step and one linearisation a
// frame, with every match taken as right.
class PaperFilter final : public PoseFilter {
 public:
  explicit PaperFilter(const Camera& camera, const PaperFilterOptions& options = {})
      : PoseFilter(camera, options.min_matches, options.first_velocity_sigma), options_(options) {}

 private:
  [[nodiscard]] double StepTo(double /*time*/) const override { return 1; }
  Matrix12d NoiseOver(FilterStep& step) const override;
  FilterStep Correct(const FilterStep& prediction, std::span<const Correspondence> matches,
                     const std::optional<Rigid3>& hint) override;

  PaperFilterOptions options_;
};

}  // namespace ekfsfm
