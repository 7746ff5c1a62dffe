#include "sfm/map/map.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "pose/rotation.h"
#include "pose/single_view/pnp_solver.h"
#include "pose/statistics.h"
#include "sfm/for_each_where.h"

namespace ekfsfm {

ViewId Map::AddView(const Framing& framing) {
  View& view = views.emplace_back();
  view.framing = framing;
  view.camera = framing.CameraIn(cameras[framing.group]);
  return static_cast<ViewId>(views.size()) - 1;
}

void Map::SetZoom(ViewId view, double zoom) {
  Framing& framing = views[view].framing;
  framing.zoom = zoom;
  views[view].camera = framing.CameraIn(cameras[framing.group]);
}

void Map::UpdateCameras() {
  for (View& view : views) view.camera = view.framing.CameraIn(cameras[view.framing.group]);
}

void Map::UpdateSweeps() {
  for (View& view : views) {
    if (!view.is_sweep_fitted) view.sweep = view.velocity * shutter.readout;
  }
}

double Map::ReprojectionError(const Eigen::Vector3d& position,
                              const Observation& observation) const {
  const Keypoint& keypoint = KeypointOf(observation);
  const View& view = views[observation.view];
  return std::sqrt(SquaredReprojectionError(view.camera, view.ToCamera(position, keypoint.Pixel()),
                                            keypoint.Pixel())) /
         keypoint.sigma;
}

void Map::MakeKeyframe(ViewId view, std::span<const PointMatch> matches) {
  views[view].keyframe = true;
  views[view].point_of.assign(views[view].features.keypoints.size(), kNone);
  for (const PointMatch& match : matches) AddObservation(match.point, {view, match.keypoint});
}

void Map::MakeFollower(ViewId view, std::span<const PointMatch> matches, ViewId parent) {
  View& follower = views[view];
  follower.parent = parent;
  follower.cam_from_parent = follower.CamFromWorld() * views[parent].CamFromWorld().Inverse();
  Features kept;
  kept.keypoints.reserve(matches.size());
  follower.point_of.reserve(matches.size());
  for (const PointMatch& match : matches) {
    kept.keypoints.push_back(follower.features.keypoints[match.keypoint]);
    follower.point_of.push_back(match.point);
  }
  follower.features = std::move(kept);
}

PointId Map::AddPoint(const Observation& first, const Observation& second) {
  const auto id = static_cast<PointId>(points.size());
  // Most tracks that last at all grow this far.
  points.emplace_back().track.reserve(3);
  AddObservation(id, first);
  AddObservation(id, second);
  return id;
}

void Map::AddObservation(PointId point, const Observation& observation) {
  PointId& link = views[observation.view].point_of[observation.keypoint];
  if (link != kNone || points[point].IsSeenBy(observation.view)) return;
  link = point;
  points[point].track.push_back(observation);
}

void Map::RemoveObservation(const Observation& observation) {
  const ViewId view = observation.view;
  const PointId point = std::exchange(views[view].point_of[observation.keypoint], kNone);
  if (point == kNone) return;
  std::erase_if(points[point].track, [&](const Observation& seen) { return seen.view == view; });
  if (points[point].track.size() < 2) ErasePoint(point);
}

void Map::ErasePoint(PointId point) {
  for (const Observation& seen : points[point].track)
    views[seen.view].point_of[seen.keypoint] = kNone;
  points[point] = {};
}

void Map::MergePoints(PointId kept, PointId absorbed) {
  const std::vector<Observation> track = points[absorbed].track;
  ErasePoint(absorbed);
  points[absorbed].merged_into = kept;
  for (const Observation& observation : track) AddObservation(kept, observation);
}

std::vector<PointMatch> Map::MatchesOf(ViewId view) const {
  std::vector<PointMatch> matches;
  matches.reserve(views[view].point_of.size());
  const std::vector<PointId>& point_of = views[view].point_of;
  ForEachWhere(
      point_of.size(), [&](size_t keypoint) { return point_of[keypoint] != kNone; },
      [&](size_t keypoint) {
        Prefetch(&points[point_of[keypoint]].merged_into);
        matches.push_back({static_cast<int>(keypoint), point_of[keypoint]});
      });
  for (PointMatch& match : matches) match.point = Resolve(match.point);
  KeepWhere(matches, [](const PointMatch& match) { return match.point != kNone; });
  return matches;
}

std::vector<Correspondence> Map::ToCorrespondences(const Features& features,
                                                   std::span<const PointMatch> matches) const {
  std::vector<Correspondence> correspondences;
  correspondences.reserve(matches.size());
  for (const PointMatch& match : matches) {
    const Keypoint& keypoint = features.keypoints[match.keypoint];
    const MapPoint& point = points[match.point];
    correspondences.push_back(
        {point.position, keypoint.Pixel(), match.point, keypoint.sigma, point.covariance});
  }
  return correspondences;
}

std::vector<Correspondence> Map::SeenBy(ViewId view) const {
  const View& viewer = views[view];
  std::vector<Correspondence> seen = ToCorrespondences(viewer.features, MatchesOf(view));
  if (viewer.sweep.IsZero()) return seen;
  for (Correspondence& one : seen)
    one.point =
        viewer.Rotation().transpose() * viewer.ToCamera(one.point, one.pixel) + viewer.Centre();
  return seen;
}

std::vector<int> Map::CountShared(std::span<const PointMatch> matches) const {
  std::vector<int> shared(views.size(), 0);
  constexpr size_t kAhead = 8;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (i + kAhead < matches.size()) Prefetch(points[matches[i + kAhead].point].track.data());
    for (const Observation& observation : points[matches[i].point].track)
      ++shared[observation.view];
  }
  return shared;
}

std::vector<ViewId> Map::KeyframesSeeing(std::span<const PointMatch> matches,
                                         int min_shared) const {
  const std::vector<int> shared = CountShared(matches);
  std::vector<ViewId> keyframes;
  for (ViewId view = 0; view < std::ssize(views); ++view) {
    if (shared[view] >= min_shared) keyframes.push_back(view);
  }
  std::sort(keyframes.begin(), keyframes.end(),
            [&](ViewId a, ViewId b) { return std::pair(shared[a], a) > std::pair(shared[b], b); });
  return keyframes;
}

std::vector<ViewId> Map::Neighbourhood(ViewId keyframe, size_t count) const {
  constexpr int kMinShared = 5;
  std::vector<ViewId> keyframes = {keyframe};
  for (const ViewId other : KeyframesSeeing(MatchesOf(keyframe), kMinShared)) {
    if (other != keyframe && keyframes.size() <= count) keyframes.push_back(other);
  }
  return keyframes;
}

std::vector<PointId> Map::PointsSeenBy(std::span<const ViewId> keyframes) const {
  // A bit for each point. Reading them back in order needs no sort, and walks memory forwards.
  constexpr int kBits = 64;
  std::vector<std::uint64_t> marks(points.size() / kBits + 1, 0);
  for (const ViewId keyframe : keyframes) {
    const std::vector<PointId>& point_of = views[keyframe].point_of;
    ForEachWhere(
        point_of.size(), [&](size_t keypoint) { return point_of[keypoint] != kNone; },
        [&](size_t keypoint) {
          const size_t point = point_of[keypoint];
          marks[point / kBits] |= std::uint64_t{1} << (point % kBits);
        });
  }
  std::vector<PointId> seen;
  for (int word = 0; word < std::ssize(marks); ++word) {
    for (std::uint64_t bits = marks[word]; bits != 0; bits &= bits - 1) {
      const PointId point = word * kBits + std::countr_zero(bits);
      if (points[point].triangulated) seen.push_back(point);
    }
  }
  return seen;
}

std::vector<ViewId> Map::KeyframesOf(int segment) const {
  std::vector<ViewId> keyframes;
  for (ViewId view = 0; view < std::ssize(views); ++view) {
    if (views[view].keyframe && views[view].segment == segment) keyframes.push_back(view);
  }
  return keyframes;
}

double Map::OwnOrientationVariance(ViewId id) const {
  const View& view = views[id];
  return view.OrientationVariance() -
         (view.parent == kNone ? view : views[view.parent]).shared_variance;
}

std::vector<int> Map::SegmentsBySize() const {
  std::map<int, int> sizes;
  for (const View& view : views) {
    if (view.IsRegistered()) ++sizes[view.segment];
  }
  std::vector<int> largest_first;
  largest_first.reserve(sizes.size());
  for (const auto& [segment, size] : sizes) largest_first.push_back(segment);
  std::stable_sort(largest_first.begin(), largest_first.end(),
                   [&](int a, int b) { return sizes[a] > sizes[b]; });
  return largest_first;
}

bool Map::IsOnTheSpot(ViewId from, ViewId to) const {
  constexpr double kMinParallaxDeg = 1.5;
  return (views[to].Centre() - views[from].Centre()).norm() <
         views[to].depth * Radians(kMinParallaxDeg);
}

Tie Map::Doubted(Tie tie, ViewId view, ViewId from) const {
  if (!views[view].is_reordered || AreWithin(view, from, 2)) return tie;
  if (views[view].position != kNone) return Tie::kJump;
  return tie == Tie::kFirm ? Tie::kWeak : std::max(tie, Tie::kGuess);
}

double Map::MedianDepth(ViewId view) const {
  std::vector<double> depths;
  for (const PointMatch& match : MatchesOf(view))
    depths.push_back(views[view].camera.Depth(views[view].ToCamera(points[match.point].position)));
  return depths.empty() ? 1 : Median(depths);
}

void Map::MoveView(ViewId view, const Similarity3& new_from_old) {
  View& moved = views[view];
  moved.SetPose(new_from_old.MoveCamera(moved.CamFromWorld()));
  moved.cam_from_parent.translation *= new_from_old.scale;
  moved.depth *= new_from_old.scale;
  moved.sweep.shift *= new_from_old.scale;
  moved.velocity.shift *= new_from_old.scale;
  moved.covariance = new_from_old.MoveCovariance(moved.covariance);
}

void Map::MovePoint(PointId point, const Similarity3& new_from_old) {
  MapPoint& moved = points[point];
  const Eigen::Matrix3d linear = new_from_old.scale * new_from_old.rotation.toRotationMatrix();
  moved.position = new_from_old * moved.position;
  moved.assumed_distance *= new_from_old.scale;
  moved.covariance = linear * moved.covariance * linear.transpose();
}

}  // namespace ekfsfm
