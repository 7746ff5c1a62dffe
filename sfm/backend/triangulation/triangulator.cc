#include "sfm/backend/triangulation/triangulator.h"

#include "sfm/backend/triangulation/track_builder.h"

namespace ekfsfm {

void Triangulator::WithNeighbours(ViewId keyframe, ViewId reference) {
  const TimeInto timer(statistics_.seconds.triangulation);
  std::vector<ViewId> others = {reference};
  for (const ViewId other : map_.Neighbourhood(keyframe, options_.neighbours)) {
    if (other != keyframe && other != reference && others.size() < options_.neighbours)
      others.push_back(other);
  }
  if (const ViewPair* pair = map_.PairOf(keyframe, reference))
    LeaveOutDynamicFeatures(map_, *pair, dynamic_features_);
  for (const ViewId other : others) {
    LeaveOutStaticOverlay(map_, keyframe, other, dynamic_features_);
    BuildTracks(map_, keyframe, other,
                MatchAlongEpipolarLines(map_, keyframe, other, options_.matching), options_);
  }
  RetriangulateSeenBy(map_, keyframe, options_);
  if (map_.IsOnTheSpot(reference, keyframe)) KeepDirections(keyframe);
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
