#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "ekfsfm/pose/ekfpnp.h"

namespace ekfsfm {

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

// Points that share a world frame with the frames that name this model.
struct Model {
  std::vector<ScenePoint> points;
  int frames = 0;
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

struct Reconstruction {
  // As given, or as estimated.
  Camera camera;
  int width = 0;
  int height = 0;
  // One for each frame added, in order.
  std::vector<ReconstructedFrame> frames;
  // The one with most frames first. Empty if nothing could be reconstructed.
  std::vector<Model> models;
  // The cause and what to try, if there is no model.
  std::string failure;
  // Reasons to doubt the result.
  std::vector<std::string> warnings;
  std::vector<WeakTie> weak_ties;
};

}  // namespace ekfsfm
