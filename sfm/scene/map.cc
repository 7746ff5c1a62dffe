#include "sfm/scene/map.h"

#include <glog/logging.h>

#include <utility>

namespace ekfsfm {

namespace {

std::span<const PointMatch> MatchesAmong(std::span<const ViewPoints> all, ViewId view) {
  const auto own = std::ranges::find(all, view, &ViewPoints::view);
  return own == all.end() ? std::span<const PointMatch>() : own->matches;
}

}  // namespace

Map::Map(MapContents contents) : all_(std::move(contents)) {
  for (ViewId view = 0; view < ViewCount(); ++view)
    all_.images[view].SetPose(FrameOf(view).rig_from_world);
  UpdateCameras();
}

void Map::UpdateCameras() {
  for (Image& image : all_.images)
    image.camera = image.framing.CameraIn(all_.cameras[image.framing.group]);
}

void Map::SetCamera(int group, const CameraGroup& camera) {
  if (group == std::ssize(all_.cameras)) return all_.cameras.push_back(camera);
  const CameraGroup old = std::exchange(all_.cameras[group], camera);
  if (old.camera != camera.camera || old.size != camera.size) UpdateCameras();
}

void Map::Regroup(std::vector<CameraGroup> cameras, std::span<const int> new_group) {
  all_.cameras = std::move(cameras);
  for (Image& image : all_.images) image.framing.group = new_group[image.framing.group];
  UpdateCameras();
  for (ViewId view = 0; view < ViewCount(); ++view) PlaceCompanions(view);
}

void Map::SetFraming(ViewId view, const Framing& framing) {
  all_.images[view].framing = framing;
  all_.images[view].camera = framing.CameraIn(all_.cameras[framing.group]);
}

void Map::SetZoom(ViewId view, double zoom) {
  Framing framing = ImageOf(view).framing;
  framing.zoom = zoom;
  SetFraming(view, framing);
}

void Map::SetShutter(const Shutter& shutter) {
  all_.shutter = shutter;
  for (ViewId view = 0; view < ViewCount(); ++view) SetVelocity(view, ImageOf(view).velocity);
}

void Map::SetVelocity(ViewId view, const ShutterMotion& velocity) {
  Image& image = all_.images[view];
  image.velocity = velocity;
  if (!image.is_motion_fitted) image.shutter_motion = velocity * all_.shutter.readout;
  PlaceCompanions(view);
}

void Map::SetShutterMotion(ViewId view, const ShutterMotion& shutter_motion, bool is_fitted) {
  all_.images[view].shutter_motion = shutter_motion;
  all_.images[view].is_motion_fitted = is_fitted;
}

void Map::FreezeShutterMotions() {
  for (Image& image : all_.images) image.is_motion_fitted = true;
}

ViewId Map::AddView(double time, const Framing& framing, const FrameOrder& order) {
  all_.frames.push_back({time, order});
  all_.images.emplace_back(framing.CameraIn(all_.cameras[framing.group]), framing.size).framing =
      framing;
  all_.tracking.emplace_back().filtered.time = time;
  return ViewCount() - 1;
}

void Map::SetFeatures(ViewId view, Features features) {
  CHECK(!IsKeyframe(view)) << "tracks lead to its keypoints";
  all_.images[view].features = std::move(features);
  all_.images[view].point_of.clear();
  ForgetPairs(view);
}

void Map::AddFeatures(ViewId view, const Features& more) {
  Image& image = all_.images[view];
  Features& own = image.features;
  CHECK(own.descriptors.size() == own.keypoints.size());
  own.keypoints.insert(own.keypoints.end(), more.keypoints.begin(), more.keypoints.end());
  own.descriptors.insert(own.descriptors.end(), more.descriptors.begin(), more.descriptors.end());
  if (IsKeyframe(view)) image.point_of.resize(own.keypoints.size(), kNone);
}

const ViewPair* Map::PairOf(ViewId one, ViewId other) const {
  const auto found = all_.pairs.find({std::max(one, other), std::min(one, other)});
  return found == all_.pairs.end() ? nullptr : &found->second;
}

void Map::SetPair(ViewPair pair) {
  CHECK_LT(pair.first, pair.second);
  ViewPair& own = all_.pairs[{pair.second, pair.first}];
  own = std::move(pair);
}

void Map::ForgetPairs(ViewId view) {
  for (auto entry = all_.pairs.lower_bound({view, 0}); entry != all_.pairs.end();) {
    const ViewPair& pair = entry->second;
    entry = pair.first == view || pair.second == view ? all_.pairs.erase(entry) : std::next(entry);
  }
}

void Map::SetKnownPose(ViewId view, const Rigid3& cam_from_world) {
  all_.frames[view].known = true;
  SetPose(view, cam_from_world);
}

void Map::BeginSubmap(ViewId view, const Rigid3& cam_from_world) {
  all_.frames[view].submap = all_.submaps++;
  SetEdge(view, {kNone, EdgeKind::kStart});
  SetPose(view, cam_from_world);
}

void Map::Register(ViewId view, const Rigid3& cam_from_world, Edge edge) {
  Frame& frame = all_.frames[view];
  frame.rig_scale = RigScaleOf(edge.from);
  if (frame.order.is_reordered && !AreWithin(view, edge.from, 2)) {
    const EdgeKind by_likeness =
        edge.kind == EdgeKind::kFirm ? EdgeKind::kWeak : std::max(edge.kind, EdgeKind::kGuess);
    edge.kind = frame.order.position == kNone ? by_likeness : EdgeKind::kRelocalised;
  }
  frame.submap = SubmapOf(edge.from);
  SetEdge(view, edge);
  SetPose(view, cam_from_world);
}

void Map::Coast(ViewId view, const Rigid3& cam_from_world, int submap) {
  all_.frames[view].submap = submap;
  all_.frames[view].coasted = true;
  const std::vector<ViewId> placed = ViewsOf(submap);
  all_.frames[view].rig_scale = RigScaleOf(placed[placed[0] == view ? placed.size() - 1 : 0]);
  SetPose(view, cam_from_world);
}

void Map::MakeKeyframe(ViewId view, std::span<const PointMatch> matches,
                       std::span<const ViewPoints> others) {
  MakeKeyframeAlone(view, matches);
  for (const ViewId other : MountedWith(view)) {
    if (other == view) continue;
    MakeKeyframeAlone(other, MatchesAmong(others, other));
    SetEdge(other, {view});
  }
}

void Map::MakeNonKeyframe(ViewId view, std::span<const PointMatch> matches, ViewId parent,
                          std::span<const ViewPoints> others) {
  for (const ViewId one : MountedWith(view)) {
    // One that is made again leaves the rest as they are.
    if (one == view || FrameOf(one).parent == kNone)
      MakeNonKeyframeAlone(one, one == view ? matches : MatchesAmong(others, one), parent);
  }
}

void Map::MakeKeyframeAlone(ViewId view, std::span<const PointMatch> matches) {
  CHECK(IsRegistered(view));
  all_.frames[view].keyframe = true;
  all_.images[view].point_of.assign(FeaturesOf(view).keypoints.size(), kNone);
  for (const PointMatch& match : matches) AddObservation(match.point, {view, match.keypoint});
}

void Map::MakeNonKeyframeAlone(ViewId view, std::span<const PointMatch> matches, ViewId parent) {
  CHECK(ShareAWorld(view, parent));
  all_.frames[view].parent = parent;
  FixToParent(view);
  Features kept;
  std::vector<PointId> point_of;
  kept.keypoints.reserve(matches.size());
  point_of.reserve(matches.size());
  for (const PointMatch& match : matches) {
    kept.keypoints.push_back(KeypointOf({view, match.keypoint}));
    point_of.push_back(match.point);
  }
  SetFeatures(view, std::move(kept));
  all_.images[view].point_of = std::move(point_of);
}

void Map::SetEdge(ViewId view, const Edge& edge) {
  CHECK(edge.from == kNone || ShareAWorld(view, edge.from));
  all_.frames[view].edge = edge;
}

void Map::SetPose(ViewId view, const Rigid3& cam_from_world) {
  if (!IsLead(view) && IsRegistered(view))
    return SetPose(LeadOf(view), CamFromLead(view, view).Inverse() * cam_from_world);
  PoseAlone(view, cam_from_world);
  PlaceCompanions(view);
}

void Map::PoseAlone(ViewId view, const Rigid3& cam_from_world) {
  all_.frames[view].rig_from_world = cam_from_world;
  all_.images[view].SetPose(cam_from_world);
}

void Map::FixToParent(ViewId non_keyframe) {
  all_.frames[non_keyframe].rig_from_parent =
      RelativePose(FrameOf(non_keyframe).parent, non_keyframe);
}

PointId Map::AddPoint(const Observation& first, const Observation& second) {
  const PointId id = PointCount();
  // Most tracks that last at all grow this far.
  all_.points.emplace_back().track.reserve(3);
  AddObservation(id, first);
  AddObservation(id, second);
  return id;
}

void Map::AddObservation(PointId point, const Observation& observation) {
  PointId& shown = all_.images[observation.view].point_of[observation.keypoint];
  if (shown != kNone || Point(point).IsSeenBy(observation.view)) return;
  shown = point;
  all_.points[point].track.push_back(observation);
}

void Map::RemoveObservation(const Observation& observation) {
  const ViewId view = observation.view;
  const PointId point = std::exchange(all_.images[view].point_of[observation.keypoint], kNone);
  if (point == kNone) return;
  std::erase_if(all_.points[point].track,
                [&](const Observation& seen) { return seen.view == view; });
  if (Point(point).track.size() < 2) ErasePoint(point);
}

void Map::ErasePoint(PointId point) {
  for (const Observation& seen : Point(point).track)
    all_.images[seen.view].point_of[seen.keypoint] = kNone;
  all_.points[point] = {};
}

void Map::MergePoints(PointId kept, PointId absorbed) {
  const std::vector<Observation> track = Point(absorbed).track;
  ErasePoint(absorbed);
  all_.points[absorbed].merged_into = kept;
  for (const Observation& observation : track) AddObservation(kept, observation);
}

void Map::MoveView(ViewId view, const Similarity3& new_from_old) {
  Frame& frame = all_.frames[view];
  frame.rig_from_parent.translation *= new_from_old.scale;
  frame.uncertainty.covariance = new_from_old.MoveCovariance(frame.uncertainty.covariance);
  const Eigen::Matrix3d linear = new_from_old.scale * new_from_old.rotation.toRotationMatrix();
  frame.uncertainty.of_points = linear * frame.uncertainty.of_points * linear.transpose();
  Image& image = all_.images[view];
  image.depth *= new_from_old.scale;
  // A companion has moved with its lead.
  if (!IsLead(view)) return;
  image.shutter_motion.shift *= new_from_old.scale;
  image.velocity.shift *= new_from_old.scale;
  frame.rig_scale.value *= new_from_old.scale;
  SetPose(view, new_from_old.MoveCamera(PoseOf(view)));
}

void Map::MovePoint(PointId point, const Similarity3& new_from_old) {
  PointEstimate& moved = EstimateOf(point);
  const Eigen::Matrix3d linear = new_from_old.scale * new_from_old.rotation.toRotationMatrix();
  moved.position = new_from_old * moved.position;
  moved.assumed_distance *= new_from_old.scale;
  moved.covariance = linear * moved.covariance * linear.transpose();
}

void Map::MoveSubmap(int submap, int target, const Similarity3& target_from_submap) {
  for (const PointId point : PointsSeenBy(KeyframesOf(submap)))
    MovePoint(point, target_from_submap);
  for (const ViewId view : ViewsOf(submap)) {
    MoveView(view, target_from_submap);
    all_.frames[view].submap = target;
    PoseEstimate& filtered = TrackingOf(view).filtered;
    filtered.cam_from_world = target_from_submap.MoveCamera(filtered.cam_from_world);
    filtered.covariance = target_from_submap.MoveCovariance(filtered.covariance);
  }
}

}  // namespace ekfsfm
