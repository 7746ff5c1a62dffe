#include <bit>
#include <map>
#include <utility>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/scene/map.h"
#include "sfm/util/for_each_where.h"

namespace ekfsfm {

std::vector<PointMatch> Map::MatchesOf(ViewId view) const {
  std::vector<PointMatch> matches;
  matches.reserve(ImageOf(view).point_of.size());
  const std::vector<PointId>& point_of = ImageOf(view).point_of;
  ForEachWhere(
      point_of.size(), [&](size_t keypoint) { return point_of[keypoint] != kNone; },
      [&](size_t keypoint) {
        Prefetch(&Point(point_of[keypoint]).merged_into);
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
    const MapPoint& point = Point(match.point);
    correspondences.push_back(
        {point.position, keypoint.Pixel(), match.point, keypoint.sigma, point.covariance});
  }
  return correspondences;
}

std::vector<Correspondence> Map::SeenBy(ViewId view) const {
  const Image& viewer = ImageOf(view);
  std::vector<Correspondence> seen = ToCorrespondences(viewer.features, MatchesOf(view));
  if (viewer.shutter_motion.IsZero()) return seen;
  for (Correspondence& one : seen)
    one.point =
        viewer.Rotation().transpose() * viewer.ToCamera(one.point, one.pixel) + viewer.Centre();
  return seen;
}

std::vector<int> Map::CountShared(std::span<const PointMatch> matches) const {
  std::vector<int> shared(ViewCount(), 0);
  constexpr size_t kAhead = 8;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (i + kAhead < matches.size()) Prefetch(Point(matches[i + kAhead].point).track.data());
    for (const Observation& observation : Point(matches[i].point).track) ++shared[observation.view];
  }
  return shared;
}

std::vector<ViewId> Map::KeyframesSeeing(std::span<const PointMatch> matches,
                                         int min_shared) const {
  const std::vector<int> shared = CountShared(matches);
  std::vector<ViewId> keyframes;
  for (ViewId view = 0; view < ViewCount(); ++view) {
    if (shared[view] >= min_shared) keyframes.push_back(view);
  }
  std::ranges::sort(keyframes, [&](ViewId a, ViewId b) {
    return std::pair(shared[a], a) > std::pair(shared[b], b);
  });
  return keyframes;
}

std::vector<ViewId> Map::Neighbourhood(ViewId keyframe, size_t count) const {
  std::vector<ViewId> keyframes = {keyframe};
  for (const ViewId other : KeyframesSeeing(MatchesOf(keyframe), kMinCovisible)) {
    if (other != keyframe && keyframes.size() <= count) keyframes.push_back(other);
  }
  return keyframes;
}

std::vector<PointId> Map::PointsSeenBy(std::span<const ViewId> keyframes) const {
  // A bit for each point. Reading them back in order needs no sort, and walks memory forwards.
  constexpr int kBits = 64;
  std::vector<std::uint64_t> marks(PointCount() / kBits + 1, 0);
  for (const ViewId keyframe : keyframes) {
    const std::vector<PointId>& point_of = ImageOf(keyframe).point_of;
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
      if (Point(point).triangulated) seen.push_back(point);
    }
  }
  return seen;
}

std::vector<ViewId> Map::ViewsOf(int submap) const {
  std::vector<ViewId> own;
  for (ViewId view = 0; view < ViewCount(); ++view) {
    if (SubmapOf(view) == submap) own.push_back(view);
  }
  return own;
}

std::vector<ViewId> Map::KeyframesOf(int submap) const {
  std::vector<ViewId> keyframes;
  for (ViewId view = 0; view < ViewCount(); ++view) {
    if (IsKeyframe(view) && SubmapOf(view) == submap) keyframes.push_back(view);
  }
  return keyframes;
}

double Map::OwnOrientationVariance(ViewId view) const {
  const Frame& frame = FrameOf(view);
  return frame.uncertainty.OrientationVariance() -
         (frame.parent == kNone ? frame : FrameOf(frame.parent)).uncertainty.shared_variance;
}

std::vector<int> Map::SubmapsBySize() const {
  std::map<int, int> sizes;
  for (const Frame& frame : Frames()) {
    if (frame.IsRegistered() && frame.lead == kNone) ++sizes[frame.submap];
  }
  std::vector<int> largest_first;
  largest_first.reserve(sizes.size());
  for (const auto& [submap, size] : sizes) largest_first.push_back(submap);
  std::ranges::stable_sort(largest_first, [&](int a, int b) { return sizes[a] > sizes[b]; });
  return largest_first;
}

bool Map::IsOnTheSpot(ViewId from, ViewId to) const {
  constexpr double kMinParallaxDeg = 1.5;
  return (CentreOf(to) - CentreOf(from)).norm() < ImageOf(to).depth * Radians(kMinParallaxDeg);
}

Rigid3 Map::CarriedPose(ViewId view) const {
  const Frame& frame = FrameOf(view);
  if (frame.parent == kNone) return frame.rig_from_world;
  if (!IsLead(view)) return CamFromLead(view, view) * CarriedPose(frame.lead);
  return frame.rig_from_parent * FrameOf(frame.parent).rig_from_world;
}

Matrix6d Map::CovarianceFrom(ViewId view, ViewId other) const {
  Matrix6d by_other = Matrix6d::Identity();
  by_other.topRightCorner<3, 3>() = -Skew(CentreOf(view) - CentreOf(other));
  return by_other * FrameOf(other).uncertainty.covariance * by_other.transpose();
}

bool Map::SeesMostlyDirections(ViewId view) const {
  const auto is_direction = [&](PointMatch one) { return Point(one.point).assumed_distance > 0; };
  const std::vector<PointMatch> matches = MatchesOf(view);
  return 2 * std::ranges::count_if(matches, is_direction) > std::ssize(matches);
}

double Map::MedianDepth(ViewId view) const {
  std::vector<double> depths;
  for (const PointMatch& match : MatchesOf(view))
    depths.push_back(
        ImageOf(view).camera.Depth(ImageOf(view).ToCamera(Point(match.point).position)));
  return depths.empty() ? 1 : Median(depths);
}

double Map::ParallaxOf(const MapPoint& point) const {
  thread_local std::vector<Eigen::Vector3d> rays;
  rays.clear();
  for (const Observation& observation : point.track)
    rays.push_back((point.position - CentreOf(observation.view)).normalized());
  return WidestAngle(rays);
}

}  // namespace ekfsfm
