#pragma once

#include <optional>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/rigid.h"
#include "sfm/features/features.h"
#include "sfm/refinement/shutter.h"

namespace ekfsfm {

// A bundle adjustment problem. With a single fixed view, the distance from it to the view
// furthest away is held too, which settles the scale.
//
//   Bundle bundle{.camera = camera, .views = {{first, true}, {second, false}}};
//   bundle.AddPoint(position);
//   bundle.Observe(0, keypoint_in_first);
//   bundle.Observe(1, keypoint_in_second);
//   AdjustBundle(bundle, {});
struct Bundle {
  struct Pose {
    Rigid3 cam_from_world;
    bool fixed = false;
    // Under a rolling shutter. It is refined even in a fixed view.
    Eigen::Vector3d skew = Eigen::Vector3d::Zero();
  };
  struct Point {
    Eigen::Vector3d position;
    // Its range in `measurements`.
    size_t begin = 0;
    size_t end = 0;
    // Unless zero, a DistancePrior holds it this far from its first view.
    double assumed_distance = 0;
  };
  struct Measurement {
    static Measurement Of(int view, const Keypoint& keypoint) {
      return {view, 1 / keypoint.sigma, keypoint.pixel, keypoint.elongation};
    }

    // Takes an error in pixels to one in sigmas.
    [[nodiscard]] Eigen::Matrix2d Whitening() const { return inverse_sigma * elongation.Evening(); }

    int view = 0;
    float inverse_sigma = 1;
    Eigen::Vector2f pixel;
    Elongation elongation;
  };

  // Observe() adds its measurements one by one. To fill those of many points in parallel, give each
  // its `count` instead, and then call MakeRoomForMeasurements().
  void AddPoint(const Eigen::Vector3d& position, size_t count = 0) {
    const size_t begin = MeasurementCount();
    points.push_back({position, begin, begin + count});
  }
  void MakeRoomForMeasurements() { measurements.resize(MeasurementCount()); }
  [[nodiscard]] size_t MeasurementCount() const { return points.empty() ? 0 : points.back().end; }

  // Of the point added last.
  void Observe(int view, const Keypoint& keypoint) {
    measurements.push_back(Measurement::Of(view, keypoint));
    ++points.back().end;
  }

  Camera camera;
  std::vector<Pose> views = {};
  std::vector<Point> points = {};
  std::vector<Measurement> measurements = {};
  // Nothing for a global shutter.
  std::optional<RollingShutter> shutter = {};
};

// What is known of the camera without the images.
struct CameraPrior {
  Camera camera = {};
  // Of the focal length's logarithm, and of k1: one over the variance.
  Eigen::Vector2d information = Eigen::Vector2d::Zero();

  [[nodiscard]] Eigen::Vector2d ErrorOf(const Camera& other) const {
    if (information.isZero(0)) return Eigen::Vector2d::Zero();
    return {std::log(camera.fx / other.fx), camera.k1 - other.k1};
  }
};

// What an adjustment holds besides its fixed views.
enum class Held {
  kScale,    // If only one view is fixed.
  kNothing,  // The assumed distances settle the scale.
  kCentres,  // The views only turn.
  kPoints,   // Only the views move.
};

struct BundleOptions {
  int max_iterations = 20;
  // Stops once a step lowers the cost by less than this fraction.
  double tolerance = 1e-4;
  // Of the Cauchy loss, in sigmas.
  double loss_scale = 1;
  // Also refines the focal length and k1.
  bool refine_camera = false;
  CameraPrior camera_prior = {};
  Held held = Held::kScale;
  // Of an assumed distance, as a share of its inverse.
  double distance_sigma = 1;
  // Of a skew about each axis, in radians. A free one could pass for a scene that is squashed.
  double skew_sigma = 0.01;
};

// The prior is for what the views leave open. Once they determine the focal length, it lets go, or
// an EXIF tag that is simply wrong would bend every model a little.
BundleOptions WithPriorIfNeeded(const Bundle& bundle, BundleOptions options);

// Levenberg-Marquardt on poses and points, with the points eliminated by the Schur complement.
// Returns the final cost.
double AdjustBundle(Bundle& bundle, const BundleOptions& options);

}  // namespace ekfsfm
