#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ekfsfm/pose/ekfpnp.h"

namespace ekfsfm {

// How far the order of an image folder is trusted. A video's always is.
enum class Order {
  kAuto,   // Unless the images turn out to be in no useful order.
  kGiven,  // Always.
  kAny,    // Never: an order is found from the images.
};

struct ScenePoint {
  struct Sighting {
    // An index into Reconstruction::frames.
    int frame = 0;
    Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
  };

  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  // Red, green, blue.
  std::array<std::uint8_t, 3> colour = {};
  // The mean reprojection error, in pixels.
  double error = 0;
  std::vector<Sighting> track;
};

// What sensors, control points, markers or the scene itself have settled of a model's world. The
// rest is arbitrary.
struct World {
  bool in_metres = false;
  // z is up.
  bool upright = false;
  // x is east and y north, from an origin on the Earth. Unless it is upright too, the roll about
  // the path is a guess.
  bool georeferenced = false;
  // Standard deviations, for what is settled: a share of any length, and radians.
  double scale_sigma = 0;
  double up_sigma = 0;
  double heading_sigma = 0;
};

// Points that share a world frame with the frames that name this model.
struct Model {
  std::vector<ScenePoint> points;
  // Of a rig, the first camera's.
  int frames = 0;
  World world = {};
  // How far a typical point may be from where it should be against the path, and in an upright
  // model how far in height: standard deviations in the model's unit. Zero without refinement.
  double point_sigma = 0;
  double height_sigma = 0;
};

// Standard deviations of a camera's numbers. Zero for those that were not estimated.
struct CameraSigma {
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  double k1 = 0;
  double k2 = 0;
  double k3 = 0;
  double k4 = 0;
};

// What some frames were taken with.
struct SceneCamera {
  Camera camera;
  int width = 0;
  int height = 0;
  CameraSigma sigma;
  // Cameras of one group differ only by a zoom, a stabiliser's shift, or a few pixels of size.
  int group = 0;
};

struct Shutter {
  enum class Kind {
    kUnknown,  // The frames are not video, or do not tell. They were taken as global.
    kGlobal,
    kRolling,  // Each pose is that of the middle line.
  };

  Kind kind = Kind::kUnknown;
  // From the first line to the last, in the unit of the frames' times. Lines run along the longer
  // side. It is negative if they were read upwards, or leftwards in an upright image.
  double readout = 0;
  double readout_sigma = 0;
};

struct ReconstructedFrame {
  double time = 0;
  // An index into Reconstruction::models, or -1 for a frame without a pose.
  int model = -1;
  bool keyframe = false;
  // Why it has no pose.
  std::string reason;
  Rigid3 cam_from_world;
  // Of (centre, rotation vector) in world axes. After refinement it is relative to the model's
  // first keyframe, with the distance to the furthest one held. Without, it is the filter's.
  Matrix6d covariance = Matrix6d::Zero();
  // What the filter said when it registered the frame, relative to the map at that moment.
  PoseEstimate filtered;
  // An index into Reconstruction::cameras.
  int camera = 0;
  // The images did not place it. Its pose is the IMU's, and it sees no points.
  bool coasted = false;
  // In a georeferenced model: its GPS fix less its centre, in metres.
  std::optional<Eigen::Vector3d> fix_residual = {};
  bool fix_is_outlier = false;
  // Of a rig: 0 for the first camera, whose frame comes before the others' of the same instant.
  int rig_camera = 0;
};

// A place where two parts of a model hang together by little.
struct WeakTie {
  enum class Kind {
    kFewPoints,  // Few points are seen from both sides.
    kScale,      // The camera turned on the spot, so the sides' scales may differ.
  };

  Kind kind = Kind::kFewPoints;
  // Indices into Reconstruction::frames, one on each side.
  int frame = 0;
  int other = 0;
  // The points that both sides see.
  int shared_points = 0;
};

// How an IMU fits the images. Imu says what the numbers are.
struct ImuFit {
  // Why it was not used. The rest holds only if this is empty.
  std::string refusal;
  Rigid3 cam_from_imu;
  double time_offset = 0;
  // Standard deviations: radians and metres along the worst axis, and seconds.
  double rotation_sigma = 0;
  double translation_sigma = 0;
  double time_offset_sigma = 0;
  // Averages over the largest model.
  Eigen::Vector3d gyroscope_bias = Eigen::Vector3d::Zero();
  Eigen::Vector3d accelerometer_bias = Eigen::Vector3d::Zero();
  // The share of the changes in the camera's rate of turn that the gyroscope does not explain.
  double unexplained_rotation = 0;
  // How many times its stated noise was needed to fit the images.
  double noise_factor = 1;
};

// How a rig holds one of its further cameras, in the unit of the largest model.
struct RigMount {
  // As ReconstructedFrame has them.
  int rig_camera = 1;
  int camera = 0;
  std::optional<Rigid3> given = {};
  // Nothing if the images neither bore it out nor showed one. The camera's frames then have no
  // poses.
  std::optional<Rigid3> cam_from_first = {};
  // Standard deviations along the worst axis, in radians and that unit.
  double rotation_sigma = 0;
  double translation_sigma = 0;
  // They showed another than the one given, which was not used.
  bool contradicted = false;
};

// A point whose place was surveyed, and how the model fits it.
struct ControlPoint {
  std::string name;
  // It was only measured.
  bool is_check = false;
  // Why it was left out. Empty if it was not.
  std::string problem = {};
  // Where its marks meet, less where it was surveyed: metres east, north and up. It needs two.
  // The last is NaN for a point that was given no height.
  std::optional<Eigen::Vector3d> residual = {};
  // Those that were used, and the RMS of their reprojection errors, in pixels.
  int marks = 0;
  double error = 0;
  // The images in which it was marked wrongly.
  std::vector<std::string> wrong_marks = {};
};

struct Reconstruction {
  // As given, or as estimated. If there are several, that of the first frame of the usual kind.
  Camera camera;
  int width = 0;
  int height = 0;
  // One for each image added, in order.
  std::vector<ReconstructedFrame> frames;
  // The one with most frames first. Empty if nothing could be reconstructed.
  std::vector<Model> models;
  // The cause and what to try, if there is no model.
  std::string failure;
  // Reasons to doubt the result.
  std::vector<std::string> warnings;
  std::vector<WeakTie> weak_ties;
  // One for each size, EXIF camera, zoom and shift. The first is `camera`.
  std::vector<SceneCamera> cameras;
  Shutter shutter;
  // If an IMU was given.
  std::optional<ImuFit> imu = {};
  std::vector<RigMount> rig = {};
  // And the check points.
  std::vector<ControlPoint> control = {};
};

}  // namespace ekfsfm
