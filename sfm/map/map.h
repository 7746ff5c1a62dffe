#pragma once

#include <deque>
#include <optional>

#include "ekfsfm/pose/ekfpnp.h"
#include "ekfsfm/pose/similarity.h"
#include "sfm/features/features.h"

namespace ekfsfm {

using ViewId = int;
using PointId = int;
constexpr int kNone = -1;

struct Observation {
  ViewId view = kNone;
  int keypoint = kNone;
};

// A keypoint of some view, and the map point that it shows.
struct PointMatch {
  int keypoint = kNone;
  PointId point = kNone;
};

// A keypoint of one view, and the pixel in a later one that KLT took for the same spot.
struct Arrival {
  int keypoint = kNone;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
};

// A track over keyframes. It has no position until its rays have parallax.
struct MapPoint {
  std::vector<Observation> track;
  bool triangulated = false;
  PointId merged_into = kNone;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  // With the poses taken as exact, and each keypoint at its stated sigma.
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  // Unless zero, the track is still only a direction, and is held at about this distance.
  double assumed_distance = 0;

  [[nodiscard]] bool IsSeenBy(ViewId view) const;
};

// How a view came to be where it is.
enum class Tie {
  kFirm,   // Many points lead to it from the view before.
  kWeak,   // Few do, or only two-view geometry, or nothing but likeness put that view before it.
  kGuess,  // Both: few points, from a view that likeness chose.
  kJump,   // It was recognised somewhere else in the map.
  kStart,  // It began a segment.
};

// One input frame. Only keyframes appear in tracks. Other frames keep just the keypoints that
// they matched, and follow a keyframe.
class View {
 public:
  [[nodiscard]] bool IsRegistered() const { return segment != kNone; }
  [[nodiscard]] const Rigid3& CamFromWorld() const { return cam_from_world_; }
  [[nodiscard]] const Eigen::Matrix3d& Rotation() const { return rotation_; }
  [[nodiscard]] const Eigen::Vector3d& Centre() const { return centre_; }
  [[nodiscard]] Eigen::Vector3d ToCamera(const Eigen::Vector3d& point) const {
    return rotation_ * (point - centre_);
  }
  void SetPose(const Rigid3& cam_from_world);
  // Where a keypoint is in the image itself.
  [[nodiscard]] const Eigen::Vector2f& PixelAsTaken(int keypoint) const {
    return skewed_pixels.empty() ? features.keypoints[keypoint].pixel : skewed_pixels[keypoint];
  }

  double time = 0;
  Features features;
  // Unless empty, the keypoints have been moved from here to where a global shutter would have
  // them.
  std::vector<Eigen::Vector2f> skewed_pixels;
  // For each keypoint.
  std::vector<PointId> point_of;
  // Views of one segment share a world frame.
  int segment = kNone;
  bool keyframe = false;
  // The pose was given, and is never changed.
  bool known = false;
  // What a frame that is not a keyframe moves with.
  ViewId parent = kNone;
  Rigid3 cam_from_parent;
  // The frame that it follows. That is the last, unless the frames were reordered by likeness.
  ViewId before = kNone;
  bool is_reordered = false;
  // Its place in the capture's own order, or kNone if that means nothing.
  int position = kNone;
  // The keyframe that it was placed from. If that tie is wrong, so are all that hang on this view.
  ViewId placed_from = kNone;
  Tie tie = Tie::kFirm;
  // It had a pose, which was too uncertain or which other views contradicted.
  bool withdrawn = false;
  // The view whose keypoints KLT followed into this one.
  ViewId followed_from = kNone;
  // The next view with features of its own, and where KLT followed this one's keypoints to there.
  ViewId followed_to = kNone;
  std::vector<Arrival> arrivals;
  // What the filter said when the view was registered.
  PoseEstimate filtered;
  // The median depth of the points that it sees.
  double depth = 1;
  Matrix6d covariance = Matrix6d::Zero();

 private:
  Rigid3 cam_from_world_;
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
  Eigen::Vector3d centre_ = Eigen::Vector3d::Zero();
};

// Views and points, linked both ways. Change the links only through the methods.
struct Map {
  Camera camera;
  Eigen::Vector2i image_size = Eigen::Vector2i::Zero();
  std::vector<View> views = {};
  std::deque<MapPoint> points = {};
  // How many have been begun. One that has joined another is left empty.
  int segments = 0;

  [[nodiscard]] const Keypoint& KeypointOf(const Observation& observation) const {
    return views[observation.view].features.keypoints[observation.keypoint];
  }
  [[nodiscard]] bool IsTriangulated(PointId point) const {
    return point != kNone && points[point].triangulated;
  }

  // In radians, along the longer side.
  [[nodiscard]] double FieldOfView() const {
    return 2 * std::atan(image_size.maxCoeff() / (2 * camera.MeanFocalLength()));
  }

  // The pixel, if the point is in front of the camera and inside the image.
  [[nodiscard]] std::optional<Eigen::Vector2d> ProjectIntoImage(
      const Eigen::Vector3d& in_cam) const;

  // In the keypoint's sigmas. Infinite behind the camera.
  [[nodiscard]] double ReprojectionError(const Eigen::Vector3d& position,
                                         const Observation& observation) const;

  // Both are for a registered view, and `matches` are the points that it sees.
  void MakeKeyframe(ViewId view, std::span<const PointMatch> matches);
  void MakeFollower(ViewId view, std::span<const PointMatch> matches, ViewId parent);

  PointId AddPoint(const Observation& first, const Observation& second);
  // Does nothing if the keypoint is taken or the view sees the point already.
  void AddObservation(PointId point, const Observation& observation);
  // A track that is left with one view is erased.
  void RemoveObservation(const Observation& observation);
  void ErasePoint(PointId point);
  void MergePoints(PointId kept, PointId absorbed);
  // What a point has since been merged into, or kNone if it has no position any more.
  [[nodiscard]] PointId Resolve(PointId point) const;

  // The view's keypoints that show triangulated points.
  [[nodiscard]] std::vector<PointMatch> MatchesOf(ViewId view) const;
  [[nodiscard]] std::vector<Correspondence> ToCorrespondences(
      const Features& features, std::span<const PointMatch> matches) const;

  // For each view, how many of these points have it in their tracks.
  [[nodiscard]] std::vector<int> CountShared(std::span<const PointMatch> matches) const;
  // The keyframes that see `min_shared` of these points, those that see most first.
  [[nodiscard]] std::vector<ViewId> KeyframesSeeing(std::span<const PointMatch> matches,
                                                    int min_shared) const;
  // A keyframe, then up to `count` that share points with it.
  [[nodiscard]] std::vector<ViewId> Neighbourhood(ViewId keyframe, size_t count) const;
  // The triangulated points that any of these keyframes sees, ascending.
  [[nodiscard]] std::vector<PointId> PointsSeenBy(std::span<const ViewId> keyframes) const;
  [[nodiscard]] std::vector<ViewId> KeyframesOf(int segment) const;
  // The segments that hold views, the one with most first.
  [[nodiscard]] std::vector<int> SegmentsBySize() const;
  [[nodiscard]] bool ShareAWorld(ViewId one, ViewId other) const {
    return one != kNone && other != kNone && views[one].segment == views[other].segment;
  }
  // Whether the capture's own order has them at most so many frames apart.
  [[nodiscard]] bool AreWithin(ViewId one, ViewId other, int frames) const {
    const auto [first, last] = std::minmax(views[one].position, views[other].position);
    return first != kNone && last - first <= frames;
  }
  // Whether the step gives a typical point too little parallax for a depth.
  [[nodiscard]] bool IsOnTheSpot(ViewId from, ViewId to) const;
  // What a tie between these two is worth, given how they came to follow each other.
  [[nodiscard]] Tie Doubted(Tie tie, ViewId view, ViewId from) const;
  // Of the points that the view sees now. 1 if there are none.
  [[nodiscard]] double MedianDepth(ViewId view) const;

  // Moves a view and what is said of it into another world frame.
  void MoveView(ViewId view, const Similarity3& new_from_old);
  void MovePoint(PointId point, const Similarity3& new_from_old);
};

}  // namespace ekfsfm
