#include "sfm/backend/loops/loop_closer.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/matching/fix_neighbours.h"
#include "sfm/optim/pose_graph.h"

namespace ekfsfm {
namespace {

bool HasWeakEdges(const Map& map, int submap) {
  return std::ranges::any_of(map.Frames(), [&](const Frame& frame) {
    return frame.submap == submap && frame.keyframe && frame.edge.kind == EdgeKind::kWeak;
  });
}

}  // namespace

bool DriftExplains(const Map& map, const Loop& loop, const LoopOptions& options) {
  double path = 0;
  double steps = 0;
  const auto [first, last] = std::minmax(loop.keyframe, loop.place);
  const auto centre_of = [&](ViewId view) -> Eigen::Vector3d {
    if (!loop.turn || view < loop.turn->last) return map.CentreOf(view);
    return ScalingAt(map, *loop.turn, loop.scale_after_turn) * map.CentreOf(view);
  };
  for (ViewId view = first + 1, previous = first; view <= last; ++view) {
    if (!map.IsKeyframe(view) || !map.IsLead(view) || !map.ShareAWorld(view, first)) continue;
    path += (centre_of(view) - centre_of(previous)).norm();
    ++steps;
    previous = view;
  }
  const double share =
      std::min(options.max_drift, options.drift + options.drift_per_keyframe * steps);
  const Eigen::Vector3d centre = centre_of(loop.keyframe);
  return (loop.correction * centre - centre).norm() < share * path &&
         LogRotation(loop.correction.rotation).norm() < options.turn_per_drift * share &&
         std::abs(std::log(loop.correction.scale)) < options.scale_per_drift * share;
}

std::optional<Loop> WithScaleAtATurn(const Map& map, const Loop& loop, const LoopOptions& options) {
  const auto [first, last] = std::minmax(loop.keyframe, loop.place);
  // In an order of likeness, the later views are not those beyond the turn.
  if (map.OrderOf(last).is_reordered) return std::nullopt;
  for (const BlindTurn& turn : FindBlindTurns(map, map.SubmapOf(last))) {
    if (turn.first < first || turn.last > last) continue;
    const bool own_is_later = loop.keyframe == last;
    Loop rescaled = loop;
    rescaled.turn = turn;
    rescaled.scale_after_turn = own_is_later ? loop.correction.scale : 1 / loop.correction.scale;
    const Similarity3 scaling = ScalingAt(map, turn, rescaled.scale_after_turn);
    rescaled.correction =
        own_is_later ? loop.correction * scaling.Inverse() : scaling * loop.correction;
    if (DriftExplains(map, rescaled, options)) return rescaled;
  }
  return std::nullopt;
}

std::optional<Loop> LoopCloser::Find(ViewId keyframe, LoopScope scope,
                                     const PlaceTest& may_be) const {
  const bool merges_only = scope == LoopScope::kOtherSubmaps;
  if (merges_only && map_.SubmapCount() == 1) return std::nullopt;
  const TimeInto timer(statistics_.seconds.loops);
  const std::vector<ViewId> connected =
      map_.KeyframesSeeing(map_.MatchesOf(keyframe), options_.connected_points);
  const auto would_close = [&](ViewId place) {
    if (may_be && !may_be(place)) return false;
    return !map_.ShareAWorld(place, keyframe) ||
           (!merges_only && std::ranges::find(connected, place) == connected.end());
  };
  int min_votes = options_.min_votes;
  int tries_left = merges_only || HasWeakEdges(map_, map_.SubmapOf(keyframe))
                       ? options_.candidates_in_doubt
                       : options_.candidates;
  for (const auto& [place, votes] : places_.Query(map_.FeaturesOf(keyframe))) {
    if (map_.LeadOf(place) == map_.LeadOf(keyframe) || !map_.IsKeyframe(place)) continue;
    min_votes =
        std::max(min_votes, static_cast<int>(ShareOf(votes, options_.min_share_of_top_votes)));
    if (votes < min_votes) break;
    if (!would_close(place)) continue;
    if (std::optional<Loop> loop = Verify(keyframe, place)) return loop;
    if (--tries_left == 0) break;
  }
  // GPS may have a keyframe that shares no points among the nearest, which otherwise all do.
  int tries_by_fix = kNeighboursByFix;
  for (const ViewId place :
       NearestByFix(map_, keyframe, connected.size(), [](ViewId /*any*/) { return true; })) {
    if (!would_close(place)) continue;
    std::optional<Loop> loop = Verify(keyframe, place);
    if (loop || --tries_by_fix == 0) return loop;
  }
  return std::nullopt;
}

std::vector<PointId> LoopCloser::PointsOf(ViewId place) const {
  return map_.PointsSeenBy(map_.Neighbourhood(place, options_.place_neighbours));
}

std::optional<Loop> LoopCloser::Verify(ViewId keyframe, ViewId place) const {
  const bool is_merge = !map_.ShareAWorld(keyframe, place);
  const Image& image = map_.ImageOf(keyframe);
  const std::optional<PoseHypothesis> hypothesis = finder_.Find(keyframe, place);
  if (!hypothesis || (!is_merge && hypothesis->inliers.size() < options_.min_loop_inliers))
    return std::nullopt;

  const Rigid3& cam_from_place = hypothesis->cam_from_world;
  Loop loop{keyframe,
            place,
            {},
            MatchByProjection(map_, PointsOf(place), image, {cam_from_place}, options_.matching)};
  loop.inliers = hypothesis->inliers.size();
  std::vector<double> scales;
  std::vector<double> errors;
  for (const PointMatch& match : loop.matches) {
    const Eigen::Vector3d& position = map_.Point(match.point).position;
    const PointId own = image.point_of[match.keypoint];
    errors.push_back(map_.ReprojectionError(position, {keyframe, match.keypoint}));
    if (own == match.point || !map_.IsTriangulated(own)) continue;
    scales.push_back((cam_from_place * position).norm() /
                     image.ToCamera(map_.Point(own).position).norm());
  }
  if (scales.size() < (is_merge ? options_.min_merge_points : options_.min_loop_points) ||
      Quantile(scales, 0.75) > options_.max_scale_spread * Quantile(scales, 0.25))
    return std::nullopt;
  loop.correction = Similarity3::FromRigid(cam_from_place.Inverse()) * Similarity3{Median(scales)} *
                    Similarity3::FromRigid(image.CamFromWorld());
  if (is_merge) return loop;
  loop.is_slight = Median(errors) < options_.slight_error;
  if (loop.is_slight || DriftExplains(map_, loop, options_)) return loop;
  return WithScaleAtATurn(map_, loop, options_);
}

void LoopCloser::Close(const Loop& loop) {
  const TimeInto timer(statistics_.seconds.loops);
  const int own = map_.SubmapOf(loop.keyframe);
  const int other = map_.SubmapOf(loop.place);
  ++(own == other ? statistics_.loops : statistics_.merges);
  VLOG(1) << (own == other ? "loop" : "merge") << " from " << loop.keyframe << " to " << loop.place
          << " with " << loop.matches.size() << " points";
  if (own > other) {
    map_.MoveSubmap(own, other, loop.correction);
  } else if (own < other) {
    map_.MoveSubmap(other, own, loop.correction.Inverse());
  } else if (!loop.is_slight) {
    if (loop.turn) ScaleAfter(map_, *loop.turn, loop.scale_after_turn);
    SpreadCorrection(map_, loop.place, loop.keyframe, loop.correction);
  }
  FusePoints(map_.Neighbourhood(loop.keyframe, options_.place_neighbours), loop.place);
}

void LoopCloser::FusePoints(std::span<const ViewId> keyframes, ViewId place) {
  TriangulationOptions lenient = triangulation_;
  lenient.max_error *= options_.fusion_error_factor;
  const std::vector<PointId> points = PointsOf(place);
  for (const ViewId keyframe : keyframes) {
    const Image& image = map_.ImageOf(keyframe);
    ExtendTracks(map_, keyframe,
                 MatchByProjection(map_, points, image, {image.CamFromWorld()}, options_.fusion),
                 lenient);
  }
}

}  // namespace ekfsfm
