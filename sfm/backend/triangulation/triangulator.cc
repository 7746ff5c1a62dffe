#include "sfm/backend/triangulation/triangulator.h"

#include "pose/rotation.h"
#include "sfm/backend/triangulation/track_builder.h"

namespace ekfsfm {

void Triangulator::WithNeighbours(ViewId keyframe, ViewId reference) {
  const TimeInto timer(statistics_.seconds.triangulation);
  std::vector<ViewId> others = {reference};
  const size_t cameras = map_.MountedWith(keyframe).size();
  const size_t wanted = RepeatsItsInstant(map_, keyframe) ? 1 : options_.neighbours;
  for (const ViewId other : map_.Neighbourhood(keyframe, cameras * (options_.neighbours + 1) - 1)) {
    const auto is_at = [&](ViewId view) { return map_.LeadOf(view) == map_.LeadOf(other); };
    if (!is_at(keyframe) && std::ranges::none_of(others, is_at) && others.size() < wanted)
      others.push_back(other);
  }
  if (const ViewPair* pair = map_.PairOf(keyframe, reference))
    LeaveOutDynamicFeatures(map_, *pair, dynamic_features_);
  for (const ViewId other : others) {
    if (map_.RigCameraOf(other) == map_.RigCameraOf(keyframe))
      LeaveOutStaticOverlay(map_, keyframe, other, dynamic_features_);
    BuildTracks(map_, keyframe, other,
                MatchAlongEpipolarLines(map_, keyframe, other, options_.matching), options_);
  }
  RetriangulateSeenBy(map_, keyframe, options_);
  if (map_.IsOnTheSpot(reference, keyframe)) KeepDirections(keyframe);
}

void Triangulator::WithRig(ViewId keyframe, ViewId reference) {
  const std::vector<ViewId> views = map_.MountedWith(keyframe);
  for (const ViewId view : views) {
    for (const ViewId other : views) {
      if (other >= view ||
          !FaceAlike(map_.ImageOf(other), map_.ImageOf(view), map_.RelativePose(other, view)))
        continue;
      const TimeInto timer(statistics_.seconds.triangulation);
      BuildTracks(map_, view, other, MatchAlongEpipolarLines(map_, view, other, options_.matching),
                  options_);
      RetriangulateSeenBy(map_, view, options_);
    }
    const ViewId own = view == keyframe ? reference : SameCameraKeyframe(map_, view, reference);
    if (own != kNone && map_.IsKeyframe(own)) WithNeighbours(view, own);
  }
}

bool RepeatsItsInstant(const Map& map, ViewId keyframe) {
  if (map.IsLead(keyframe)) return false;
  const std::vector<PointMatch> matches = map.MatchesOf(keyframe);
  const std::vector<int> shared = map.CountShared(matches);
  return 2 * *std::max_element(&shared[map.LeadOf(keyframe)], &shared[keyframe]) >
         std::ssize(matches);
}

ViewId SameCameraKeyframe(const Map& map, ViewId view, ViewId keyframe) {
  constexpr int kMaxSteps = 3;
  ViewId at = keyframe;
  for (int step = 0; step < kMaxSteps && map.ShareAWorld(at, keyframe); ++step) {
    if (const ViewId own = map.SameCameraAt(view, at); own != kNone && map.IsKeyframe(own))
      return own;
    at = map.EdgeOf(map.LeadOf(at)).from;
  }
  return kNone;
}

bool FaceAlike(const Image& one, const Image& other, const Rigid3& other_from_one) {
  const Eigen::Vector3d ahead = Eigen::Vector3d::UnitZ();
  return AngleBetween(other_from_one.rotation * ahead, ahead) <
         (one.FieldOfView() + other.FieldOfView()) / 2;
}

void Triangulator::KeepDirections(ViewId keyframe) {
  const Image& image = map_.ImageOf(keyframe);
  for (const PointId point : image.point_of) {
    if (point != kNone && !map_.IsTriangulated(point))
      AssumeDistance(map_, point, image.depth, options_);
  }
}

void Triangulator::Once(ViewId keyframe, ViewId reference, std::span<const Match> matches) {
  const TimeInto timer(statistics_.seconds.triangulation);
  std::vector<PointId> added;
  for (const Match& match : matches) {
    const PointId point = map_.ImageOf(reference).point_of[match.second];
    if (map_.IsTriangulated(point) || map_.ImageOf(keyframe).point_of[match.first] != kNone)
      continue;
    if (point != kNone) map_.ErasePoint(point);
    added.push_back(map_.AddPoint({reference, match.second}, {keyframe, match.first}));
  }
  Retriangulate(map_, added, options_);
}

}  // namespace ekfsfm
