#pragma once

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/map/paged_vector.h"
#include "sfm/map/view.h"
#include "sfm/prefetch.h"

namespace ekfsfm {

struct Observation {
  ViewId view = kNone;
  int keypoint = kNone;
};

// A keypoint of some view, and the map point that it shows.
struct PointMatch {
  int keypoint = kNone;
  PointId point = kNone;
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

  [[nodiscard]] bool IsSeenBy(ViewId view) const {
    return std::ranges::any_of(track, [&](const Observation& seen) { return seen.view == view; });
  }
};

// Views and points, linked both ways. Change the links only through the methods.
struct Map {
  // The first is that of the usual frames.
  std::vector<CameraGroup> cameras = {};
  Shutter shutter = {};
  std::vector<View> views = {};
  PagedVector<MapPoint> points = {};
  // How many have been begun. One that has joined another is left empty.
  int segments = 0;

  [[nodiscard]] const Keypoint& KeypointOf(const Observation& observation) const {
    return views[observation.view].features.keypoints[observation.keypoint];
  }
  [[nodiscard]] bool IsTriangulated(PointId point) const {
    return point != kNone && points[point].triangulated;
  }

  // For a loop over points and their keypoints, given the points that are still to come. A point,
  // its track and its keypoints lie apart in memory, and each leads to the next.
  void FetchTracksAhead(std::span<const PointId> coming) const {
    if (coming.size() <= 6) return;
    Prefetch(&points[coming[6]]);
    Prefetch(points[coming[4]].track.data());
    for (const Observation& seen : points[coming[2]].track) Prefetch(&KeypointOf(seen));
  }

  ViewId AddView(const Framing& framing);
  void SetZoom(ViewId view, double zoom);
  // Call these after a change to `cameras`, and to the readout or the velocities.
  void UpdateCameras();
  void UpdateSweeps();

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
  [[nodiscard]] PointId Resolve(PointId point) const {
    while (point != kNone) {
      const MapPoint& found = points[point];
      if (found.merged_into == kNone) return found.triangulated ? point : kNone;
      point = found.merged_into;
    }
    return kNone;
  }

  // The view's keypoints that show triangulated points.
  [[nodiscard]] std::vector<PointMatch> MatchesOf(ViewId view) const;
  [[nodiscard]] std::vector<Correspondence> ToCorrespondences(
      const Features& features, std::span<const PointMatch> matches) const;
  // Of the points that a view sees, each moved to where a global shutter would see it at its pixel.
  [[nodiscard]] std::vector<Correspondence> SeenBy(ViewId view) const;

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
  // Without what all views share, which says nothing of how loosely this one is tied.
  [[nodiscard]] double OwnOrientationVariance(ViewId id) const;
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
