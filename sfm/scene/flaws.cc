// What the pipeline relies on in a map, checked for one that comes from outside.

#include <fmt/format.h>

#include <utility>

#include "sfm/scene/stored_map.h"

namespace ekfsfm {
namespace {

using Flaw = const char*;

// Far beyond any real value, and small enough that no product of a few overflows.
constexpr double kMaxMagnitude = 1e30;
constexpr int kMaxSide = 1 << 20;
constexpr int kMaxNumber = 1 << 30;

bool IsTame(double value) { return std::abs(value) < kMaxMagnitude; }

template <typename Matrix>
bool IsTame(const Eigen::MatrixBase<Matrix>& values) {
  return (values.array().abs() < kMaxMagnitude).all();
}

bool IsTame(const Rigid3& pose) {
  return std::abs(pose.rotation.norm() - 1) < 1e-3 && IsTame(pose.translation);
}

bool IsTame(const ShutterMotion& shutter_motion) {
  return IsTame(shutter_motion.skew) && IsTame(shutter_motion.shift);
}

bool IsASize(const Eigen::Vector2i& size) {
  return size.minCoeff() > 0 && size.maxCoeff() <= kMaxSide &&
         size.cast<double>().prod() < kMaxNumber;
}

template <typename Items>
bool IsIn(int index, const Items& items) {
  return index >= 0 && static_cast<size_t>(index) < items.size();
}

template <typename Items>
bool IsNoneOrIn(int index, const Items& items) {
  return index == kNone || IsIn(index, items);
}

Flaw FlawOfCamera(const CameraGroup& group) {
  if (!group.camera.IsValid() || (group.free.any() && !group.prior.IsValid()) ||
      !IsTame(group.information) || group.information.minCoeff() < 0)
    return "its numbers are not those of a camera";
  if (const std::optional<Mount>& mount = group.mount;
      mount && (mount->camera < 1 || !IsTame(mount->cam_from_first) ||
                !IsTame(mount->given.value_or(Rigid3{}))))
    return "its mount is not valid";
  return IsASize(group.size) || group.size.isZero() ? nullptr : "it has no size";
}

bool IsNonKeyframe(const Frame& frame) {
  return frame.IsRegistered() && !frame.keyframe && !frame.coasted;
}

Flaw FlawOfKeypoints(ViewId view, const MapContents& map) {
  const Frame& frame = map.frames[view];
  const Image& image = map.images[view];
  const Features& features = image.features;
  const bool is_non_keyframe = IsNonKeyframe(frame);
  if (features.descriptors.size() != (is_non_keyframe ? 0 : features.keypoints.size()))
    return "its descriptors do not match its keypoints";
  if (image.point_of.size() != (is_non_keyframe || frame.keyframe ? features.keypoints.size() : 0))
    return "its points do not match its keypoints";
  for (const Keypoint& keypoint : features.keypoints) {
    if (!(keypoint.pixel.array().abs() < 2 * kMaxSide).all() || !(keypoint.sigma > 0) ||
        !IsTame(keypoint.sigma) || keypoint.kind > FeatureKind::kDynamic)
      return "a keypoint is not valid";
  }
  for (const PointId point : image.point_of) {
    if (!IsNoneOrIn(point, map.points)) return "it shows a point that is not there";
    if (is_non_keyframe &&
        (point == kNone || map.frames[map.points[point].track[0].view].submap != frame.submap))
      return "it shows a point of another model";
  }
  for (const Arrival& arrival : map.tracking[view].arrivals) {
    if (!IsIn(arrival.keypoint, image.point_of) || !IsTame(arrival.pixel))
      return "a keypoint that was followed is not valid";
  }
  return nullptr;
}

// The view before it has no flaw.
Flaw FlawOfInstant(ViewId view, const MapContents& map) {
  const Frame& frame = map.frames[view];
  const std::optional<Mount>& mount = map.cameras[map.images[view].framing.group].mount;
  if (!IsTame(frame.lag) || !IsTame(frame.rig_scale.value) ||
      mount.has_value() != (frame.lead != kNone))
    return "its place in the rig is not valid";
  if (!mount)
    return view > 0 && !(frame.time > map.frames[view - 1].time) ? "it is not later than the last"
                                                                 : nullptr;
  if (view == 0 ||
      frame.lead != (map.frames[view - 1].lead == kNone ? view - 1 : map.frames[view - 1].lead))
    return "it does not follow the first camera's view";
  const Frame& lead = map.frames[frame.lead];
  const bool is_alike = frame.submap == lead.submap && frame.keyframe == lead.keyframe &&
                        frame.coasted == lead.coasted;
  return frame.time == lead.time && (mount->is_found ? is_alike : !frame.IsRegistered())
             ? nullptr
             : "it is not placed with its rig";
}

Flaw FlawOfView(ViewId view, const MapContents& map, const Provenance& provenance) {
  const Frame& frame = map.frames[view];
  const Image& image = map.images[view];
  const Tracking& tracking = map.tracking[view];
  if (!IsIn(image.framing.group, map.cameras) || !IsASize(image.framing.size) ||
      !image.framing.CameraIn(map.cameras[image.framing.group]).IsValid())
    return "it has no valid camera";
  for (const ViewId other : {frame.parent, frame.order.before, frame.edge.from,
                             tracking.followed_from, tracking.followed_to}) {
    if (!IsNoneOrIn(other, map.frames)) return "it names a view that is not there";
  }
  if (frame.submap < kNone || frame.submap >= map.submaps) return "its model is not there";
  if (frame.order.position < kNone || frame.order.position > kMaxNumber)
    return "its position is not valid";
  if (!IsTame(frame.time) || !IsTame(frame.rig_from_world) ||
      !IsTame(tracking.filtered.cam_from_world) || !(image.depth > 0) || !IsTame(image.depth) ||
      !IsTame(image.shutter_motion) || !IsTame(image.velocity))
    return "its pose is not valid";
  if (frame.fix && !(IsTame(frame.fix->position) && frame.fix->horizontal_sigma > 0 &&
                     frame.fix->vertical_sigma > 0 && provenance.origin))
    return "its GPS fix is not valid";
  if (IsNonKeyframe(frame) ? frame.parent == kNone || !map.frames[frame.parent].keyframe ||
                                 map.frames[frame.parent].submap != frame.submap
                           : frame.parent != kNone)
    return "it does not follow a keyframe of its model";
  if ((frame.keyframe || frame.coasted) &&
      (!frame.IsRegistered() || frame.keyframe == frame.coasted))
    return "it is not in a model";
  return FlawOfKeypoints(view, map);
}

// `last_seen` has, for each view, the last point so far that it sees.
Flaw FlawOfPoint(PointId id, const MapContents& map, std::vector<PointId>& last_seen) {
  const MapPoint& point = map.points[id];
  if (!IsTame(point.position) || !IsTame(point.assumed_distance)) return "it has no valid position";
  if (point.track.size() < 2) return "fewer than two keyframes see it";
  for (const Observation& seen : point.track) {
    if (!IsIn(seen.view, map.frames) || !map.frames[seen.view].keyframe ||
        !IsIn(seen.keypoint, map.images[seen.view].point_of) ||
        map.images[seen.view].point_of[seen.keypoint] != id)
      return "its track has a keypoint that does not show it";
    if (std::exchange(last_seen[seen.view], id) == id) return "a view sees it twice";
    if (map.frames[seen.view].submap != map.frames[point.track[0].view].submap)
      return "its track runs through two models";
  }
  return nullptr;
}

// Each observation has been found at its keypoint, so equal counts leave no keypoint over.
bool AreAllObservationsMutual(const MapContents& map) {
  size_t observations = 0;
  size_t keypoints = 0;
  for (size_t point = 0; point < map.points.size(); ++point)
    observations += map.points[point].track.size();
  for (size_t view = 0; view < map.frames.size(); ++view) {
    const std::vector<PointId>& point_of = map.images[view].point_of;
    if (map.frames[view].keyframe)
      keypoints += point_of.size() - std::ranges::count(point_of, kNone);
  }
  return observations == keypoints;
}

// Whether following `placed_from` always comes to an end.
bool IsValid(const ViewPair& pair, const MapContents& map) {
  if (!IsIn(pair.first, map.images) || !IsIn(pair.second, map.images) || pair.first >= pair.second)
    return false;
  const auto has_its_keypoints = [&](const Match& match) {
    return IsIn(match.first, map.images[pair.first].features.descriptors) &&
           IsIn(match.second, map.images[pair.second].features.descriptors);
  };
  const TwoViewGeometry& geometry = pair.geometry;
  return std::ranges::all_of(pair.matches, has_its_keypoints) &&
         geometry.inliers <= std::ssize(pair.matches) && IsTame(geometry.second_from_first) &&
         IsTame(geometry.twin.value_or(Rigid3{}));
}

bool EdgesFormATree(const MapContents& map) {
  std::vector<ViewId> reached_from(map.frames.size(), kNone);
  for (ViewId first = 0; first < std::ssize(map.frames); ++first) {
    ViewId view = first;
    for (; view != kNone && reached_from[view] == kNone; view = map.frames[view].edge.from)
      reached_from[view] = first;
    if (view != kNone && reached_from[view] == first) return false;
  }
  return true;
}

Flaw FlawOfFrames(const Provenance& provenance, size_t views) {
  std::vector<int> uses(views, 0);
  const MappedFrame* last = nullptr;
  for (const MappedFrame& frame : provenance.frames) {
    if (!IsIn(frame.capture, provenance.captures) || !IsNoneOrIn(frame.view, uses) ||
        frame.index < 0 || frame.index > kMaxNumber || !IsTame(frame.time))
      return "a frame is not valid";
    if (last != nullptr && std::tie(last->capture, last->index, last->camera) >=
                               std::tie(frame.capture, frame.index, frame.camera))
      return "the frames are out of order";
    if (frame.view != kNone) ++uses[frame.view];
    last = &frame;
  }
  if (std::ranges::count(uses, 1) != std::ssize(uses)) return "a view is not that of one frame";
  for (const MappedCapture& capture : provenance.captures) {
    if (capture.stride < 1 || capture.sequence_length < 0 || capture.sequence_length > kMaxNumber)
      return "a capture is not valid";
  }
  return !provenance.origin || IsTame(*provenance.origin) ? nullptr : "the origin is not valid";
}

}  // namespace

std::optional<std::string> FindFlaw(const MapContents& map, const Provenance& provenance) {
  if (map.cameras.empty()) return "it has no camera";
  if (!IsTame(map.shutter.readout)) return "its shutter is not valid";
  for (size_t i = 0; i < map.cameras.size(); ++i) {
    if (const Flaw flaw = FlawOfCamera(map.cameras[i]))
      return fmt::format("camera {}: {}", i, flaw);
  }
  std::vector<PointId> last_seen(map.frames.size(), kNone);
  for (PointId i = 0; i < std::ssize(map.points); ++i) {
    if (const Flaw flaw = FlawOfPoint(i, map, last_seen))
      return fmt::format("point {}: {}", i, flaw);
  }
  std::vector<int> sizes(map.submaps, 0);
  for (ViewId i = 0; i < std::ssize(map.frames); ++i) {
    if (const Flaw flaw = FlawOfView(i, map, provenance))
      return fmt::format("view {}: {}", i, flaw);
    if (const Flaw flaw = FlawOfInstant(i, map)) return fmt::format("view {}: {}", i, flaw);
    if (map.frames[i].IsRegistered() && map.frames[i].lead == kNone) ++sizes[map.frames[i].submap];
  }
  for (const auto& [key, pair] : map.pairs) {
    if (!IsValid(pair, map))
      return fmt::format("the pair of views {} and {} is not valid", pair.first, pair.second);
  }
  if (!AreAllObservationsMutual(map)) return "a keypoint is not in the track of its point";
  if (!EdgesFormATree(map)) return "views are placed from each other in a circle";
  if (std::ranges::count(sizes, 0) > 0 || !std::ranges::is_sorted(sizes, std::greater()))
    return "its models are not in the order of their sizes";
  if (const Flaw flaw = FlawOfFrames(provenance, map.frames.size())) return flaw;
  return std::nullopt;
}

}  // namespace ekfsfm
