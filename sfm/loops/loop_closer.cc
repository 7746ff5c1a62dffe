#include "sfm/loops/loop_closer.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/loops/drift.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/registration/sighting.h"
#include "sfm/triangulation/track_builder.h"

namespace ekfsfm {
namespace {

constexpr size_t kPlaceNeighbours = 5;

// Repeated structure matches well, but asks for a correction that drift cannot explain.
bool DriftExplains(const Map& map, const Loop& loop) {
  double path = 0;
  double steps = 0;
  const auto [first, last] = std::minmax(loop.keyframe, loop.place);
  for (ViewId view = first + 1, previous = first; view <= last; ++view) {
    if (!map.views[view].keyframe || map.views[view].segment != map.views[first].segment) continue;
    path += (map.views[view].Centre() - map.views[previous].Centre()).norm();
    ++steps;
    previous = view;
  }
  // Errors compound, so a longer chain may be wrong by a larger share of its length.
  const double share = std::min(0.25, 0.02 + 0.001 * steps);
  const Eigen::Vector3d& centre = map.views[loop.keyframe].Centre();
  return (loop.correction * centre - centre).norm() < share * path &&
         LogRotation(loop.correction.rotation).norm() < 3 * share &&
         std::abs(std::log(loop.correction.scale)) < 5 * share;
}

std::optional<Loop> VerifyLoop(const Map& map, ViewId keyframe, ViewId place, std::uint32_t seed) {
  // A wrong loop bends a good map, while a missed join leaves it in pieces.
  const bool is_join = map.views[keyframe].segment != map.views[place].segment;
  const size_t min_shared_points = is_join ? 12 : 30;
  const View& view = map.views[keyframe];
  const std::optional<Sighting> sighting = SightKeyframe(map, view.features, place, seed);
  if (!sighting || (!is_join && sighting->inliers.size() < 20)) return std::nullopt;

  const Rigid3& cam_from_place = sighting->cam_from_world;
  Loop loop{keyframe,
            place,
            {},
            MatchByProjection(map, map.PointsSeenBy(map.Neighbourhood(place, kPlaceNeighbours)),
                              view.features, {cam_from_place})};
  std::vector<double> scales;
  std::vector<double> errors;
  for (const PointMatch& match : loop.matches) {
    const Eigen::Vector3d& position = map.points[match.point].position;
    const PointId own = view.point_of[match.keypoint];
    errors.push_back(map.ReprojectionError(position, {keyframe, match.keypoint}));
    if (own == match.point || !map.IsTriangulated(own)) continue;
    scales.push_back((cam_from_place * position).norm() /
                     view.ToCamera(map.points[own].position).norm());
  }
  if (scales.size() < min_shared_points) return std::nullopt;
  const double scale = Median(scales);
  // Both sides must agree on the scene's shape, not only on its picture.
  if (Quantile(scales, 0.75) > 1.15 * Quantile(scales, 0.25)) return std::nullopt;
  loop.correction = Similarity3::FromRigid(cam_from_place.Inverse()) * Similarity3{scale} *
                    Similarity3::FromRigid(view.CamFromWorld());
  if (is_join) return loop;
  loop.is_slight = Median(errors) < 2;

  return loop.is_slight || DriftExplains(map, loop) ? std::optional(loop) : std::nullopt;
}

}  // namespace

std::optional<Loop> FindLoop(const Map& map, ViewId keyframe, const PlaceIndex& index,
                             const LoopOptions& options) {
  constexpr int kMinVotes = 6;
  constexpr int kConnectedPoints = 15;
  const std::vector<PlaceVote> places = index.Query(map.views[keyframe].features);
  const std::vector<ViewId> connected =
      map.KeyframesSeeing(map.MatchesOf(keyframe), kConnectedPoints);
  int top_votes = 0;
  int tried = 0;
  for (const auto& [place, votes] : places) {
    if (place == keyframe) continue;
    top_votes = std::max(top_votes, votes);
    if (votes < std::max(kMinVotes, top_votes / 7)) break;
    if (map.views[place].segment == map.views[keyframe].segment &&
        (!options.within_segment ||
         std::find(connected.begin(), connected.end(), place) != connected.end())) {
      continue;
    }
    std::optional<Loop> loop = VerifyLoop(map, keyframe, place, options.seed);
    if (loop || ++tried == options.candidates) return loop;
  }
  return std::nullopt;
}

void CloseLoop(Map& map, const Loop& loop, const TriangulationOptions& options) {
  const int own = map.views[loop.keyframe].segment;
  const int other = map.views[loop.place].segment;
  VLOG(1) << (own == other ? "loop" : "join") << " from " << loop.keyframe << " to " << loop.place
          << " with " << loop.matches.size() << " points";
  if (own > other) {
    MoveSegment(map, own, other, loop.correction);
  } else if (own < other) {
    MoveSegment(map, other, own, loop.correction.Inverse());
  } else if (!loop.is_slight) {
    SpreadCorrection(map, loop.place, loop.keyframe, loop.correction);
  }

  // The sides agree only roughly until they are adjusted together.
  TriangulationOptions lenient = options;
  lenient.max_error *= 2;
  const std::vector<PointId> points =
      map.PointsSeenBy(map.Neighbourhood(loop.place, kPlaceNeighbours));
  for (const ViewId keyframe : map.Neighbourhood(loop.keyframe, kPlaceNeighbours)) {
    const View& view = map.views[keyframe];
    for (const PointMatch& match : MatchByProjection(map, points, view.features,
                                                     {view.CamFromWorld()}, {.extra_radius = 6})) {
      const PointId point = map.Resolve(match.point);
      if (point != kNone) LinkToPoint(map, {keyframe, match.keypoint}, point, lenient);
    }
  }
}

}  // namespace ekfsfm
