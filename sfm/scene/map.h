#pragma once

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "pose/filter/mounted_camera.h"
#include "sfm/scene/frame.h"
#include "sfm/scene/image.h"
#include "sfm/scene/track.h"
#include "sfm/scene/tracking.h"
#include "sfm/scene/view_pair.h"
#include "sfm/util/paged_vector.h"
#include "sfm/util/prefetch.h"

namespace ekfsfm {

struct MapContents {
  // The first is that of the usual frames.
  std::vector<CameraGroup> cameras = {};
  Shutter shutter = {};
  // These three are by view.
  std::vector<Frame> frames = {};
  std::vector<Image> images = {};
  std::vector<Tracking> tracking = {};
  PagedVector<MapPoint> points = {};
  // How many have been begun. One that was merged into another is left empty.
  int submaps = 0;
  ViewPairs pairs = {};
};

// Views and points. It hands out nothing to change that could break these:
// - A keyframe's keypoint shows a point exactly if it is in that point's track.
// - A track, an edge, and a non-keyframe with its parent each lie within one submap.
// - The views of a pair have descriptors, and its matches are of their present keypoints.
// - The views of an instant whose mounts are found have one submap, and are all keyframes or none.
// - An image's pose, camera and shutter motion follow from its frame, its group and the shutter.
class Map {
 public:
  Map() = default;
  // Gives the images their poses and cameras. FindFlaw() checks contents that come from outside.
  explicit Map(MapContents contents);

  [[nodiscard]] const MapContents& Contents() const { return all_; }
  [[nodiscard]] int ViewCount() const { return static_cast<int>(all_.images.size()); }
  [[nodiscard]] int PointCount() const { return static_cast<int>(all_.points.size()); }
  [[nodiscard]] int SubmapCount() const { return all_.submaps; }
  [[nodiscard]] const std::vector<CameraGroup>& Cameras() const { return all_.cameras; }
  [[nodiscard]] const Shutter& CameraShutter() const { return all_.shutter; }
  [[nodiscard]] double Readout() const { return all_.shutter.readout; }
  [[nodiscard]] const std::vector<Frame>& Frames() const { return all_.frames; }

  [[nodiscard]] const ViewPairs& Pairs() const { return all_.pairs; }
  // In either order. Null if they have not been compared.
  [[nodiscard]] const ViewPair* PairOf(ViewId one, ViewId other) const;

  [[nodiscard]] const Frame& FrameOf(ViewId view) const { return all_.frames[view]; }
  [[nodiscard]] const Image& ImageOf(ViewId view) const { return all_.images[view]; }
  [[nodiscard]] const Tracking& TrackingOf(ViewId view) const { return all_.tracking[view]; }
  [[nodiscard]] bool IsRegistered(ViewId view) const { return FrameOf(view).IsRegistered(); }
  [[nodiscard]] bool IsKeyframe(ViewId view) const { return FrameOf(view).keyframe; }
  [[nodiscard]] int SubmapOf(ViewId view) const { return FrameOf(view).submap; }
  [[nodiscard]] double TimeOf(ViewId view) const { return FrameOf(view).time; }
  [[nodiscard]] const Edge& EdgeOf(ViewId view) const { return FrameOf(view).edge; }
  [[nodiscard]] const FrameOrder& OrderOf(ViewId view) const { return FrameOf(view).order; }
  [[nodiscard]] const Rigid3& PoseOf(ViewId view) const { return ImageOf(view).CamFromWorld(); }
  [[nodiscard]] const Eigen::Vector3d& CentreOf(ViewId view) const {
    return ImageOf(view).Centre();
  }
  [[nodiscard]] const Features& FeaturesOf(ViewId view) const { return ImageOf(view).features; }
  [[nodiscard]] int GroupOf(ViewId view) const { return ImageOf(view).framing.group; }
  [[nodiscard]] const MapPoint& Point(PointId point) const { return all_.points[point]; }
  [[nodiscard]] const Keypoint& KeypointOf(const Observation& seen) const {
    return FeaturesOf(seen.view).keypoints[seen.keypoint];
  }

  // Nothing else depends on these values.
  Tracking& TrackingOf(ViewId view) { return all_.tracking[view]; }
  PoseUncertainty& UncertaintyOf(ViewId view) { return all_.frames[view].uncertainty; }
  PointEstimate& EstimateOf(PointId point) { return all_.points[point]; }
  std::span<Keypoint> KeypointsOf(ViewId view) { return all_.images[view].features.keypoints; }
  void SetTime(ViewId view, double time) {
    for (const ViewId one : InstantOf(view)) all_.frames[one].time = time;
  }
  void SetOrder(ViewId view, const FrameOrder& order) { all_.frames[view].order = order; }
  void SetFix(ViewId view, const std::optional<Fix>& fix) { all_.frames[view].fix = fix; }
  void SetDepth(ViewId view, double depth) { all_.images[view].depth = depth; }
  void SetZoomSigma(ViewId view, double sigma) { all_.images[view].zoom_sigma = sigma; }
  void SetShiftSigma(ViewId view, const Eigen::Vector2d& sigma) {
    all_.images[view].shift_sigma = sigma;
  }
  void SetPixels(ViewId view, std::shared_ptr<const ReducedImage> pixels) {
    all_.images[view].pixels = std::move(pixels);
  }
  void SetReadoutSigma(double sigma) { all_.shutter.readout_sigma = sigma; }
  void MarkAsPlace(ViewId keyframe) { all_.images[keyframe].is_place = true; }

  // Cameras. The group after the last is a new one.
  void SetCamera(int group, const CameraGroup& camera);
  // Replaces them all. `new_group` is by old group.
  void Regroup(std::vector<CameraGroup> cameras, std::span<const int> new_group);
  void SetFraming(ViewId view, const Framing& framing);
  void SetZoom(ViewId view, double zoom);
  void SetShutter(const Shutter& shutter);
  void SetVelocity(ViewId view, const ShutterMotion& velocity);
  // One that is fitted stays as it is, whatever the velocity and the readout become.
  void SetShutterMotion(ViewId view, const ShutterMotion& shutter_motion, bool is_fitted);
  void FreezeShutterMotions();

  // A view's life, in order.
  ViewId AddView(double time, const Framing& framing, const FrameOrder& order = {});
  // Not for a keyframe. A non-keyframe loses its points.
  void SetFeatures(ViewId view, Features features);
  // After those that it has, which must have their descriptors.
  void AddFeatures(ViewId view, const Features& more);
  void SetPair(ViewPair pair);
  void SetKnownPose(ViewId view, const Rigid3& cam_from_world);
  void BeginSubmap(ViewId view, const Rigid3& cam_from_world);
  // Into the submap of `edge.from`. The edge counts for less if only likeness chose that view.
  void Register(ViewId view, const Rigid3& cam_from_world, Edge edge);
  void Coast(ViewId view, const Rigid3& cam_from_world, int submap);
  // Both are for a registered view and the rest of its instant. `matches` are the points that it
  // sees, and `others` those of any of the rest.
  void MakeKeyframe(ViewId view, std::span<const PointMatch> matches,
                    std::span<const ViewPoints> others = {});
  void MakeNonKeyframe(ViewId view, std::span<const PointMatch> matches, ViewId parent,
                       std::span<const ViewPoints> others = {});
  void SetEdge(ViewId view, const Edge& edge);
  // The rest of a registered instant moves with it.
  void SetPose(ViewId view, const Rigid3& cam_from_world);
  // So that a non-keyframe's present pose is the one that its parent carries.
  void FixToParent(ViewId non_keyframe);

  PointId AddPoint(const Observation& first, const Observation& second);
  // Does nothing if the keypoint is taken or the view sees the point already.
  void AddObservation(PointId point, const Observation& observation);
  // A track that is left with one view is erased.
  void RemoveObservation(const Observation& observation);
  void ErasePoint(PointId point);
  void MergePoints(PointId kept, PointId absorbed);

  // These move something, and what is said of it, into another world.
  void MoveView(ViewId view, const Similarity3& new_from_old);
  void MovePoint(PointId point, const Similarity3& new_from_old);
  // It becomes part of `target`, which may be itself.
  void MoveSubmap(int submap, int target, const Similarity3& target_from_submap);

  // In map_rig.cc. Adds a companion to the newest instant.
  ViewId AddCompanion(double lag, const Framing& framing);
  // The group's views move with it, and get their poses once it is found.
  void SetMount(int group, const Mount& mount);
  void SetRigScale(ViewId lead, const RigScale& scale);
  [[nodiscard]] bool HasRig() const;
  [[nodiscard]] bool IsLead(ViewId view) const { return FrameOf(view).lead == kNone; }
  [[nodiscard]] ViewId LeadOf(ViewId view) const {
    return IsLead(view) ? view : FrameOf(view).lead;
  }
  [[nodiscard]] ViewId NewestLead() const { return LeadOf(ViewCount() - 1); }
  [[nodiscard]] const std::optional<Mount>& MountOf(ViewId view) const {
    return Cameras()[GroupOf(view)].mount;
  }
  // Its camera's number in the rig.
  [[nodiscard]] int RigCameraOf(ViewId view) const;
  [[nodiscard]] const RigScale& RigScaleOf(ViewId view) const {
    return FrameOf(LeadOf(view)).rig_scale;
  }
  // All its views; and its lead with the companions whose mounts are found.
  [[nodiscard]] std::vector<ViewId> InstantOf(ViewId view) const;
  [[nodiscard]] std::vector<ViewId> MountedWith(ViewId view) const;
  // What the view's camera took at the instant of `other`, at the one before its own, and at the
  // one after. Each is kNone if there is no such view.
  [[nodiscard]] ViewId SameCameraAt(ViewId view, ViewId other) const;
  [[nodiscard]] ViewId Before(ViewId view) const { return SameCameraAt(view, LeadOf(view) - 1); }
  [[nodiscard]] ViewId After(ViewId view) const;
  // How the first camera has moved during a companion's lag.
  [[nodiscard]] Rigid3 LaggedFromLead(ViewId companion) const;
  // In the world of the view `beside`.
  [[nodiscard]] Rigid3 CamFromLead(ViewId view, ViewId beside) const;
  // These views as seen from `view`, which is of their instant.
  [[nodiscard]] std::vector<MountedCamera> RigAround(ViewId view,
                                                     std::span<const ViewPoints> others,
                                                     ViewId beside) const;
  // Whether mounts in metres hold the scale there.
  [[nodiscard]] bool IsInMetresByRig(ViewId view) const;
  [[nodiscard]] std::vector<ViewId> LeadsAmong(std::vector<ViewId> views) const;

  // In map_cut.cc. Takes these keyframes out of their submap, with their non-keyframes. Points that
  // both sides see are doubled. Then whatever hangs together by `min_shared` points is a submap,
  // and a keyframe that is left alone loses its pose.
  void CutOff(std::span<const ViewId> keyframes, int min_shared);
  // Takes away the poses of an instant, and those of its non-keyframes.
  void Withdraw(ViewId view);

  // In map_rebuild.cc. The same views and pairs, with no pose, no point and no mount that is found.
  // Non-keyframes have no features in it.
  [[nodiscard]] Map WithoutStructure() const;
  // For such a map, once its keyframes are placed: each non-keyframe of the original follows its
  // parent again, and sees what has become of its points.
  void AdoptNonKeyframesOf(const Map& original);
  // Each submap then has its first keyframe where the original has it, at the same depth.
  void MoveIntoWorldsOf(const Map& original);
  // For frames whose given order has turned out to mean nothing.
  void ForgetOrder();

  // In map_shrink.cc. Leaves a keyframe only the keypoints that show a point, in the same order.
  void Thin(ViewId keyframe);
  // Makes the keyframes of an instant follow `parent`, as do all that followed them. They leave the
  // tracks.
  void Demote(ViewId keyframe, ViewId parent);
  // Removes the points that were erased or merged, and the non-keyframes' keypoints that showed
  // them. Every PointId changes, and so do the non-keyframes' keypoint indices.
  void DropErasedPoints();
  // The descriptors are most of a map's memory. The second gives such a copy the original's.
  [[nodiscard]] Map CopyWithoutDescriptors();
  void CopyDescriptorsOf(const Map& original);

  // In map_renumber.cc. Adds all of `other`, with cameras and submaps of its own.
  void Append(Map other);
  // Keeps these views, in this order, and returns each view's new number, or kNone. No other may be
  // a keyframe.
  std::vector<ViewId> KeepViews(std::span<const ViewId> order);
  // Numbers them as SubmapsBySize() has them, and returns what that was.
  std::vector<int> SortSubmaps();

  // In map_queries.cc.
  [[nodiscard]] bool IsTriangulated(PointId point) const {
    return point != kNone && Point(point).triangulated;
  }
  // What a point has since been merged into, or kNone if it has no position any more.
  [[nodiscard]] PointId Resolve(PointId point) const {
    while (point != kNone) {
      const MapPoint& found = Point(point);
      if (found.merged_into == kNone) return found.triangulated ? point : kNone;
      point = found.merged_into;
    }
    return kNone;
  }
  // For a loop over points and their keypoints, given the points that are still to come. A point,
  // its track and its keypoints lie apart in memory, and each leads to the next.
  void FetchTracksAhead(std::span<const PointId> coming) const {
    if (coming.size() <= 6) return;
    Prefetch(&Point(coming[6]).track);
    Prefetch(Point(coming[4]).track.data());
    for (const Observation& seen : Point(coming[2]).track) Prefetch(&KeypointOf(seen));
  }
  [[nodiscard]] double ReprojectionError(const Eigen::Vector3d& position,
                                         const Observation& seen) const {
    return ImageOf(seen.view).ReprojectionError(position, seen.keypoint);
  }

  // The view's keypoints that show triangulated points.
  [[nodiscard]] std::vector<PointMatch> MatchesOf(ViewId view) const;
  [[nodiscard]] std::vector<Correspondence> ToCorrespondences(
      const Features& features, std::span<const PointMatch> matches) const;
  // Of the points that a view sees, each moved to where a global shutter would see it at its pixel.
  [[nodiscard]] std::vector<Correspondence> SeenBy(ViewId view) const;
  // The widest angle between a triangulated point's rays, in radians.
  [[nodiscard]] double ParallaxOf(const MapPoint& point) const;
  [[nodiscard]] bool SeesMostlyDirections(ViewId view) const;
  // Of the points that the view sees now. 1 if there are none.
  [[nodiscard]] double MedianDepth(ViewId view) const;

  // Covisibility. For each view, how many of these points have it in their tracks.
  [[nodiscard]] std::vector<int> CountShared(std::span<const PointMatch> matches) const;
  // The keyframes that see `min_shared` of these points, those that see most first.
  [[nodiscard]] std::vector<ViewId> KeyframesSeeing(std::span<const PointMatch> matches,
                                                    int min_shared) const;
  // A keyframe, then up to `count` that share so many points with it.
  static constexpr int kMinCovisible = 5;
  [[nodiscard]] std::vector<ViewId> Neighbourhood(ViewId keyframe, size_t count) const;
  // The triangulated points that any of these keyframes sees, ascending.
  [[nodiscard]] std::vector<PointId> PointsSeenBy(std::span<const ViewId> keyframes) const;

  // Both ascend.
  [[nodiscard]] std::vector<ViewId> ViewsOf(int submap) const;
  [[nodiscard]] std::vector<ViewId> KeyframesOf(int submap) const;
  // The submaps that hold views, the one with most first.
  [[nodiscard]] std::vector<int> SubmapsBySize() const;
  [[nodiscard]] bool ShareAWorld(ViewId one, ViewId other) const {
    return one != kNone && other != kNone && SubmapOf(one) == SubmapOf(other);
  }
  // Whether the capture's own order has them at most so many frames apart.
  [[nodiscard]] bool AreWithin(ViewId one, ViewId other, int frames) const {
    const auto [first, last] = std::minmax(OrderOf(one).position, OrderOf(other).position);
    return first != kNone && last - first <= frames;
  }
  // Itself, or else its parent.
  [[nodiscard]] ViewId KeyframeFor(ViewId view) const {
    return IsKeyframe(view) ? view : FrameOf(view).parent;
  }
  // second_from_first.
  [[nodiscard]] Rigid3 RelativePose(ViewId first, ViewId second) const {
    return PoseOf(second) * PoseOf(first).Inverse();
  }
  // A non-keyframe's as its parent now carries it, and any other view's own.
  [[nodiscard]] Rigid3 CarriedPose(ViewId view) const;
  // Whether the step gives a typical point too little parallax for a depth.
  [[nodiscard]] bool IsOnTheSpot(ViewId from, ViewId to) const;
  // What the view's covariance would be if it were fixed to the other.
  [[nodiscard]] Matrix6d CovarianceFrom(ViewId view, ViewId other) const;
  // Without what all views share, which says nothing of how loosely this one is held.
  [[nodiscard]] double OwnOrientationVariance(ViewId view) const;

 private:
  void UpdateCameras();
  void PoseAlone(ViewId view, const Rigid3& cam_from_world);
  // Gives those whose mounts are found their lead's submap, and their poses.
  void PlaceCompanions(ViewId lead);
  void MakeKeyframeAlone(ViewId view, std::span<const PointMatch> matches);
  void MakeNonKeyframeAlone(ViewId view, std::span<const PointMatch> matches, ViewId parent);
  // The edge by which an instant hangs on another.
  [[nodiscard]] Edge OuterEdgeOf(ViewId view) const;
  void ForgetPose(ViewId view);
  void ForgetPairs(ViewId view);
  void SplitTrack(PointId point);
  void DropUnusedKeypoints(ViewId view);

  MapContents all_;
};

}  // namespace ekfsfm
