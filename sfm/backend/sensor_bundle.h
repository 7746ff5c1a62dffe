#pragma once

#include "sfm/backend/control/marked_terms.h"
#include "sfm/backend/gps/fix_weights.h"
#include "sfm/backend/imu/imu_feed.h"
#include "sfm/backend/imu/inertial_terms.h"
#include "sfm/backend/map_refiner.h"
#include "sfm/optim/map_bundle.h"

namespace ekfsfm {

// The bundle adjustment of a polished submap with an IMU's terms, GPS fixes, control points or
// markers. The submap must be in metres, with an IMU about upright, and with fixes or control
// points about where they are.
//
//   SensorBundle bundle(map, submap, options, noise, SensorBundle::Views::kDense);
//   bundle.AddImu(imu, calibration);
//   bundle.Adjust();
//   bundle.Conclude(world, 0);
class SensorBundle {
 public:
  enum class Views {
    kKeyframes,
    kDense,  // Non-keyframes too, where those are too far apart for an IMU.
  };

  SensorBundle(Map& map, int submap, const RefinementOptions& options, const KeypointNoise& noise,
               Views views, MarkedPoints marked = {});
  SensorBundle(const SensorBundle&) = delete;
  SensorBundle& operator=(const SensorBundle&) = delete;
  ~SensorBundle() = default;

  void AddImu(const ImuFeed& imu, const ImuCalibration& calibration);
  // They are trusted as much as in `learned`.
  void AddFixes(const FixWeights& learned);
  // Those that it was made with. This comes after the other sensors.
  void AddMarkedPoints();
  void SetImuNoiseFactor(double factor);

  // Of those points, for a bundle that has no other sensor. As CovarianceOfKeptPoints().
  [[nodiscard]] Eigen::MatrixXd CovarianceOfMarkedPoints();

  // Of the keypoints alone, as a chi-square.
  [[nodiscard]] double CostOfImages();
  // For a map that has been bent, so that its errors are no outliers.
  void AdjustCoarsely();
  void Adjust();
  // Drift that the fixes have taken out had passed for their noise. Adjusts for as long as they
  // gain trust by that, and passes it on to `weights`.
  void SettleFixes(FixWeights& weights);

  // The chi-square of the IMU's steps, and of what they have added to the images' `cost_before`,
  // for each number that they test. About 1 if both have the noise that is assumed.
  [[nodiscard]] double ImuMisfit(double cost_before);
  // The views after which the IMU's step is an outlier.
  [[nodiscard]] std::vector<ViewId> DisputedViews();

  // Gives the views their covariances, moves the submap to where the sensors have it,
  // and refits the non-keyframes. `scale_doubt` is a share by which the scale may be off
  // unseen. Returns the IMU as refined, if there is one.
  std::optional<ImuCalibration> Conclude(World& world, double scale_doubt);

 private:
  [[nodiscard]] std::vector<Term> Linearise(std::span<const Bundle::Pose> views,
                                            const Eigen::VectorXd& values) const;
  [[nodiscard]] std::vector<Term> ImuSteps();
  // From the first view.
  [[nodiscard]] Eigen::Vector3d WayTo(ViewId view) const;
  [[nodiscard]] double ScaleSigma() const;

  Map& map_;
  int submap_;
  MapBundle bundle_;
  double overconfidence_;
  BundleOptions options_;
  EarthFrame earth_;
  std::optional<InertialTerms> inertial_;
  std::optional<FixWeights> fixes_;
  // Where the flights' offsets begin among the extra values, and the shift of all fixes.
  int first_flight_ = 0;
  int first_shift_ = 0;
  MarkedPoints marked_;
  std::optional<MarkedTerms> marked_terms_;
};

}  // namespace ekfsfm
