#pragma once

#include <limits>

#include "pose/filter/pose_filter.h"

namespace ekfsfm {

struct RobustFilterOptions {
  // A fit is refused with fewer inliers,
  int min_inliers = PoseFilter::kMinMatches;
  // or with noise of over this many times the matches' stated sigma,
  double max_sigma_ratio = std::numeric_limits<double>::infinity();
  // or with residuals of over this share of the inliers' spread in the image.
  double max_residual_over_spread = 0.35;
  // A lens that its model does not fit raises the noise by degrees, and a wrong pose all at once.
  // So this many inliers may have twice that noise, if its variance is within this factor of the
  // last frame's, and the pose within this step of that frame's: radians, or a share of the depth.
  int min_inliers_for_loose_fit = 100;
  double gradual_noise_rise = 2;
  double gradual_step = 0.05;

  // Where the learned acceleration starts, and its floor. Radians, or fractions of the depth, per
  // step squared.
  double first_acceleration_sigma = 0.03;
  double min_acceleration_sigma = 1e-5;
  ProcessNoise::Learning process_learning = {};

  // Squared innovations, which average 6. Past the first the prediction is widened to fit. Past the
  // second it is discarded.
  double manoeuvre_surprise = 30;
  double jump_surprise = 1500;
  // Three points fit any pose, so a handful is no evidence of a jump.
  int min_inliers_for_jump = 6;

  // A fit from the prediction may have found a wrong minimum if its noise rose by this factor, or
  // if under this share of the matches agree. RANSAC then looks for another.
  double suspicious_noise_rise = 9;
  double suspicious_inlier_share = 1.0 / 3;

  FilterParts parts = {};
};

// The default EKFPnP: iterated and gated, and it learns its noise. See docs/filter.md.
class RobustFilter final : public PoseFilter {
 public:
  // `seed` is for RANSAC.
  explicit RobustFilter(const Camera& camera, const RobustFilterOptions& options = {},
                        std::uint32_t seed = 0)
      : PoseFilter(camera, options.min_inliers, 0), options_(options), seed_(seed) {
    corrector_ = Corrector(options.parts);
  }

  void Commit(const FilterStep& step) override;
  void ForgetPoints() override { memory_ = {}; }

 private:
  [[nodiscard]] double StepTo(double time) const override { return time - Last().time; }
  Matrix12d NoiseOver(FilterStep& step) const override;
  FilterStep Correct(const FilterStep& prediction, std::span<const Correspondence> matches,
                     const std::optional<Rigid3>& hint) override;

  // From the prediction, or else from RANSAC's pose.
  FilterStep CorrectUnaided(const FilterStep& prediction, std::span<const Correspondence> matches);
  // With no prior.
  PoseFit FitAlone(const Rigid3& seed, double noise_level);
  // Updates `step` from a pose that the matches support, however far from the prediction it is.
  FilterStep CorrectFrom(const Rigid3& seed, FilterStep step);
  [[nodiscard]] FilterStep CorrectAndLearn(const FilterStep& prediction, const PoseFit& fit) const;
  [[nodiscard]] bool IsCredible(const PoseFit& fit) const;

  RobustFilterOptions options_;
  std::uint32_t seed_;
  PointNoiseMemory memory_;
};

}  // namespace ekfsfm
