#include "sfm/backend/triangulation/track_builder.h"

namespace ekfsfm {
namespace {

void MergeIfConsistent(Map& map, PointId one, PointId other, const TriangulationOptions& options) {
  if (map.Point(one).track.size() < map.Point(other).track.size()) std::swap(one, other);
  std::vector<Observation> both = map.Point(one).track;
  both.insert(both.end(), map.Point(other).track.begin(), map.Point(other).track.end());
  const TrackFit fit = FitTrack(map, both, options);
  if (fit.verdict == TrackFit::Verdict::kInconsistent) return;
  map.MergePoints(one, other);
  if (fit.verdict != TrackFit::Verdict::kGood) return;
  map.EstimateOf(one) = {
      .covariance = fit.covariance, .position = fit.position, .triangulated = true};
}

void ExtendTrack(Map& map, const Observation& observation, PointId point,
                 const TriangulationOptions& options) {
  const PointId current = map.ImageOf(observation.view).point_of[observation.keypoint];
  if (current == point || map.Point(point).track.empty()) return;
  if (current != kNone) return MergeIfConsistent(map, point, current, options);
  if (map.Point(point).IsSeenBy(observation.view)) return;
  if (map.Point(point).triangulated &&
      !(map.ReprojectionError(map.Point(point).position, observation) < options.max_error)) {
    // The point's depth may be what is wrong, so let the new view have a say in it.
    std::vector<Observation> longer = map.Point(point).track;
    longer.push_back(observation);
    if (FitTrack(map, longer, options).verdict != TrackFit::Verdict::kGood) return;
  }
  map.AddObservation(point, observation);
}

}  // namespace

void ExtendTracks(Map& map, ViewId keyframe, std::span<const PointMatch> matches,
                  const TriangulationOptions& options) {
  for (const PointMatch& match : matches) {
    // An earlier match may have merged the point away.
    const PointId point = map.Resolve(match.point);
    if (point != kNone) ExtendTrack(map, {keyframe, match.keypoint}, point, options);
  }
}

void BuildTracks(Map& map, ViewId first, ViewId second, std::span<const Match> matches,
                 const TriangulationOptions& options) {
  const Image& one = map.ImageOf(first);
  const Image& other = map.ImageOf(second);
  for (const Match& match : matches) {
    const Observation in_first{first, match.first};
    const Observation in_second{second, match.second};
    if (other.point_of[match.second] != kNone) {
      ExtendTrack(map, in_first, other.point_of[match.second], options);
    } else if (one.point_of[match.first] != kNone) {
      ExtendTrack(map, in_second, one.point_of[match.first], options);
    } else {
      map.AddPoint(in_second, in_first);
    }
  }
}

void RetriangulateSeenBy(Map& map, ViewId keyframe, const TriangulationOptions& options) {
  std::vector<PointId> points = map.ImageOf(keyframe).point_of;
  std::erase(points, kNone);
  Retriangulate(map, points, options);
}

}  // namespace ekfsfm
