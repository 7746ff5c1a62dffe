#include "sfm/pipelines/result/glimpser.h"

#include <utility>

namespace ekfsfm {
namespace {

PoseEstimate AsMapped(PoseEstimate estimate, const Frame& frame, const Similarity3& pose_from_map) {
  estimate.cam_from_world = pose_from_map.MoveCamera(frame.rig_from_world);
  estimate.covariance = pose_from_map.MoveCovariance(frame.uncertainty.covariance);
  return estimate;
}

}  // namespace

Glimpse Glimpser::OfNewest(cv::Mat image, const PoseEstimate& pose,
                           const Similarity3& pose_from_map) {
  const ViewId id = map_.NewestLead();
  const Frame& frame = map_.FrameOf(id);
  Glimpse glimpse;
  glimpse.frame = id;
  glimpse.image = std::move(image);
  glimpse.camera = map_.ImageOf(id).camera;
  glimpse.pose = pose;
  if (!frame.IsRegistered()) return glimpse;
  glimpse.pose = AsMapped(pose, map_.FrameOf(id), pose_from_map);
  for (const PointMatch& match : map_.MatchesOf(id)) {
    glimpse.points.push_back(pose_from_map * map_.Point(match.point).position);
    glimpse.pixels.push_back(map_.FeaturesOf(id).keypoints[match.keypoint].pixel);
  }

  const int closures = statistics_.loops + statistics_.merges;
  const bool has_moved =
      pose.status == PoseStatus::kStarted || frame.submap != submap_ || closures != closures_;
  if (!has_moved && !frame.keyframe) return glimpse;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(frame.submap);
  if (!has_moved && 20 * keyframes.size() < 21 * keyframes_) return glimpse;
  submap_ = frame.submap;
  closures_ = closures;
  keyframes_ = keyframes.size();
  glimpse.cloud = CloudOf(keyframes, pose_from_map);
  return glimpse;
}

Glimpse::Cloud Glimpser::CloudOf(std::span<const ViewId> keyframes,
                                 const Similarity3& pose_from_map) const {
  Glimpse::Cloud cloud;
  for (const PointId id : map_.PointsSeenBy(keyframes)) {
    const MapPoint& point = map_.Point(id);
    if (point.assumed_distance > 0) continue;
    cloud.points.push_back(pose_from_map * point.position);
    cloud.colours.push_back(map_.KeypointOf(point.track[0]).colour);
  }
  for (const ViewId id : map_.LeadsAmong({keyframes.begin(), keyframes.end()}))
    cloud.keyframes.push_back(
        AsMapped(map_.TrackingOf(id).filtered, map_.FrameOf(id), pose_from_map));
  return cloud;
}

}  // namespace ekfsfm
