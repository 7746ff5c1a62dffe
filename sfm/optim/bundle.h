#pragma once

#include <functional>
#include <vector>

#include "ekfsfm/pose/correspondence.h"
#include "sfm/optim/terms.h"
#include "sfm/scene/image.h"

namespace ekfsfm {

// A bundle adjustment problem. With a single fixed view, the distance from it to the view
// furthest away is held too, which settles the scale.
//
//   Bundle bundle;
//   bundle.AddView(first, first_from_world).fixed = true;
//   bundle.AddView(second, second_from_world);
//   bundle.AddPoint(position);
//   bundle.Observe(0, keypoint_in_first);
//   bundle.Observe(1, keypoint_in_second);
//   AdjustBundle(bundle, {});
struct Bundle {
  // A view's shift is expected within `sigma` pixels of `mean`, plus `memory` times the shift of
  // the view `previous`.
  struct ShiftPrior {
    double sigma = 1;
    Eigen::Vector2d mean = Eigen::Vector2d::Zero();
    int previous = kNone;
    double memory = 0;
  };
  struct Pose {
    Rigid3 cam_from_world;
    bool fixed = false;
    // These may be refined even in a fixed view. Its group is one of `cameras`.
    Framing framing = {};
    ShutterMotion shutter_motion = {};
    // What the shutter motion gains with the readout.
    ShutterMotion velocity = {};
    // Unless kNone, its zoom is free, and moves with those of the same number.
    int zoom_number = kNone;
    // With one, its shift is free.
    std::optional<ShiftPrior> shift_prior = {};
    // Unless kNone, it has no pose of its own. That view's carries it, by the mount of its group.
    int lead = kNone;
    Rigid3 lagged_from_lead = {};
    RigScale rig_scale = {};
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

  // Measurements by other sensors, and the unknowns that they bring. Their terms number six
  // unknowns for each view, as MovePose() has them, and then those of `values`.
  struct Extra {
    // In whole blocks of six.
    Eigen::VectorXd values = {};
    std::function<std::vector<Term>(std::span<const Pose>, const Eigen::VectorXd&)> linearise = {};
    // The keypoints' true variance over their stated one, which sets them against these terms.
    double keypoint_variance = 1;
    // The bundle's last points may be among `values` too, each at the start of one of the last
    // blocks, so that terms can refer to them. Their measurements get no robust loss.
    size_t kept_points = 0;
  };

  // With a camera of its own. The scale may be any, so only its shutter motion's turn is taken.
  Pose& AddView(const Image& image, const Rigid3& cam_from_world) {
    cameras.push_back({image.camera, image.framing.size});
    const Framing framing{static_cast<int>(cameras.size()) - 1, image.framing.size};
    return views.emplace_back(Pose{cam_from_world, false, framing, {image.shutter_motion.skew}});
  }

  [[nodiscard]] Camera CameraOf(int view) const {
    return views[view].framing.CameraIn(cameras[views[view].framing.group]);
  }

  // Observe() adds its measurements one by one. To fill those of many points in parallel, give each
  // its `count` instead, and then call MakeRoomForMeasurements().
  void AddPoint(const Eigen::Vector3d& position, size_t count = 0) {
    const size_t begin = MeasurementCount();
    points.push_back({position, begin, begin + count});
  }
  void MakeRoomForMeasurements() { measurements.resize(MeasurementCount()); }
  [[nodiscard]] size_t MeasurementCount() const { return points.empty() ? 0 : points.back().end; }

  [[nodiscard]] size_t FirstKeptPoint() const { return points.size() - extra.kept_points; }

  // The degrees of freedom that its poses and points leave, and at least one.
  [[nodiscard]] double Redundancy() const {
    return static_cast<double>(std::max<std::ptrdiff_t>(
        1, 2 * std::ssize(measurements) - 3 * std::ssize(points) - 6 * std::ssize(views)));
  }

  // Of the point added last.
  void Observe(int view, const Keypoint& keypoint) {
    measurements.push_back(Measurement::Of(view, keypoint));
    ++points.back().end;
  }

  // For a bundle adjustment with Held::kPoints.
  void AddKnownPoint(int view, const Correspondence& seen) {
    AddPoint(seen.point);
    Observe(view, {.pixel = seen.pixel.cast<float>(), .sigma = static_cast<float>(seen.sigma)});
  }

  std::vector<CameraGroup> cameras = {};
  std::vector<Pose> views = {};
  std::vector<Point> points = {};
  std::vector<Measurement> measurements = {};
  double readout = 0;
  // Each view's skew is refined on its own, for views that have no velocity.
  bool has_free_skews = false;
  Extra extra = {};
};

// What a bundle adjustment holds besides its fixed views.
enum class Held {
  kScale,    // If only one instant is fixed, and no rig holds it.
  kNothing,  // The assumed distances or other sensors settle the scale.
  kCentres,  // The views only turn.
  kPoints,   // Only the views move.
};

struct BundleOptions {
  int max_iterations = 20;
  // Stops once a step lowers the cost by less than this fraction.
  double tolerance = 1e-4;
  // Of the Cauchy loss, in sigmas.
  double loss_scale = 1;
  // Also refines what is free of each camera, and the readout.
  bool refine_camera = false;
  bool refine_readout = false;
  Held held = Held::kScale;
  // Of an assumed distance, as a share of its inverse.
  double distance_sigma = 1;
  // Of a skew about each axis, in radians. A free one could pass for a scene that is squashed.
  double skew_sigma = 0.01;
  // Of the logarithm of a zoom, about where it starts. On a plane it could pass for distance.
  double zoom_sigma = 0.05;
  // Also refines the mounts. The views tell a given one `overconfidence` times worse than their
  // noise suggests.
  bool refine_mounts = false;
  double overconfidence = 1;
  // Unless zero, the rig's scale is refined where it is not known, within about this factor.
  double rig_scale_sigma = 0;
};

// Levenberg-Marquardt on poses and points, with the points eliminated by the Schur complement.
// Returns the final cost.
double AdjustBundle(Bundle& bundle, const BundleOptions& options);

// What AdjustBundle() would start from.
double CostOfBundle(const Bundle& bundle, const BundleOptions& options);

}  // namespace ekfsfm
