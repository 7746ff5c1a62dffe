#include "sfm/pipelines/merge/overlap.h"

#include <Eigen/LU>

#include "sfm/backend/loops/loop_closer.h"

namespace ekfsfm {
namespace {

// Two views of one frame that both have a pose.
struct Twins {
  ViewId own = kNone;
  ViewId theirs = kNone;
  int margin = 0;
};

// Those that both maps are surest of come first.
std::vector<Twins> TwinsAmong(const Map& map, std::span<const Copies> frames) {
  const auto sees_points = [&](const Copies::One& copy) {
    return !map.ImageOf(copy.view).point_of.empty();
  };
  std::vector<Twins> twins;
  for (const Copies& frame : frames) {
    for (size_t i = 0; i < frame.views.size(); ++i) {
      for (const Copies::One& earlier : std::span(frame.views).first(i)) {
        const Copies::One& later = frame.views[i];
        if (sees_points(earlier) && sees_points(later))
          twins.push_back({later.view, earlier.view, std::min(earlier.margin, later.margin)});
      }
    }
  }
  std::ranges::stable_sort(twins, std::greater(), &Twins::margin);
  return twins;
}

// A look-alike cannot pass this, since the frames are known to be the same.
bool BringsTwinsTogether(const Map& map, const Loop& merge, const Twins& at,
                         std::span<const Twins> all, const LoopOptions& options) {
  const auto meet = [&](const Twins& twins) {
    return options.same_merge.Holds(merge.correction.MoveCamera(map.PoseOf(twins.own)),
                                    map.PoseOf(twins.theirs), map.ImageOf(twins.theirs).depth);
  };
  int lead = 0;
  for (const Twins& twins : all) {
    if (map.ShareAWorld(twins.own, at.own) && map.ShareAWorld(twins.theirs, at.theirs))
      lead += meet(twins) ? 1 : -1;
  }
  return meet(at) && lead > 0;
}

// The keypoints move with their points, so every residual stays as it is.
void MoveTracks(Map& map, std::span<const Eigen::Vector3d> moves) {
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    for (const PointMatch& match : map.MatchesOf(view))
      map.KeypointsOf(view)[match.keypoint].pixel +=
          (map.ImageOf(view).PixelByPoint(map.Point(match.point).position) * moves[match.point])
              .cast<float>();
  }
  for (PointId point = 0; point < map.PointCount(); ++point)
    map.EstimateOf(point).position += moves[point];
}

// Each map has aligned its track of a feature to a spot of its own. A frame that both have shows
// how far apart the two are, and the later map's track then moves to the earlier one's spot.
void AgreeOnSpots(Map& map, std::vector<Twins> all, const LoopOptions& options) {
  // Beyond it, the match is with another feature.
  constexpr double kMaxShareOfDiagonal = 0.002;
  std::ranges::stable_sort(all, {}, [&](const Twins& twins) { return map.SubmapOf(twins.own); });
  std::vector<Eigen::Vector3d> moves(map.PointCount(), Eigen::Vector3d::Zero());
  for (const Twins& twins : all) {
    if (!map.IsKeyframe(twins.own)) continue;
    const Image& own = map.ImageOf(twins.own);
    const Image& theirs = map.ImageOf(twins.theirs);
    const std::vector<PointId> points = map.PointsSeenBy(
        map.Neighbourhood(map.KeyframeFor(twins.theirs), options.place_neighbours));
    for (const PointMatch& match :
         MatchByProjection(map, points, own, {theirs.CamFromWorld()}, options.fusion)) {
      const PointId point = own.point_of[match.keypoint];
      if (!map.IsTriangulated(point) || !moves[point].isZero(0)) continue;
      const Eigen::Vector3d& position = map.Point(point).position;
      const auto here = own.ProjectIntoImage(own.ToCamera(position));
      const auto there = theirs.ProjectIntoImage(
          theirs.ToCamera(map.Point(match.point).position + moves[match.point]));
      if (!here || !there || (*there - *here).norm() > kMaxShareOfDiagonal * own.Diagonal())
        continue;
      const Eigen::Matrix<double, 2, 3> by_point = own.PixelByPoint(position);
      moves[point] =
          by_point.transpose() * (by_point * by_point.transpose()).inverse() * (*there - *here);
    }
  }
  MoveTracks(map, moves);
}

bool HangsOn(const Map& map, ViewId view, ViewId ancestor) {
  while (view != kNone && view != ancestor) view = map.EdgeOf(view).from;
  return view == ancestor;
}

// For a keyframe that was placed from a copy which has gone.
void AttachToNeighbour(Map& map, ViewId keyframe) {
  for (const ViewId neighbour : map.Neighbourhood(keyframe, map.ViewCount())) {
    if (!HangsOn(map, neighbour, keyframe))
      return map.SetEdge(keyframe, {neighbour, map.EdgeOf(keyframe).kind});
  }
  map.SetEdge(keyframe, {kNone, EdgeKind::kStart});
}

void RetireCopies(Map& map, const std::vector<bool>& is_chosen, const AuditOptions& options) {
  std::vector<std::pair<ViewId, ViewId>> heirs;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    if (is_chosen[id] || !map.IsKeyframe(id)) continue;
    const std::vector<ViewId> near = map.Neighbourhood(id, map.ViewCount());
    const auto heir = std::ranges::find_if(near, [&](ViewId other) { return is_chosen[other]; });
    heirs.emplace_back(id, heir == near.end() ? kNone : *heir);
  }
  for (const auto& [keyframe, heir] : heirs) {
    // It has gone with its instant.
    if (!map.IsKeyframe(keyframe)) continue;
    // A doubtful edge stays one.
    const Edge own = map.EdgeOf(keyframe);
    if (own.kind != EdgeKind::kStart && own.from != kNone && is_chosen[own.from]) {
      for (const ViewId next : map.KeyframesOf(map.SubmapOf(keyframe))) {
        if (const Edge edge = map.EdgeOf(next); edge.from == keyframe)
          map.SetEdge(next, {keyframe, std::max(edge.kind, own.kind)});
      }
    }
    // Any keyframe will do for the frames that it leaves, which are copies too.
    map.Demote(keyframe, heir == kNone ? keyframe : heir);
  }
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Frame& frame = map.FrameOf(id);
    if (!is_chosen[id]) continue;
    const auto sees_little = [&](ViewId view) {
      return std::ssize(map.MatchesOf(view)) <= options.min_shared_points;
    };
    if (frame.keyframe ? std::ranges::all_of(map.MountedWith(id), sees_little)
                       : frame.parent != kNone && !map.IsKeyframe(frame.parent)) {
      map.Withdraw(id);
    } else if (frame.keyframe && frame.edge.from == kNone && frame.edge.kind != EdgeKind::kStart) {
      AttachToNeighbour(map, id);
    }
  }
}

}  // namespace

void StitchOverlaps(Map& map, std::span<const Copies> frames, const MappingOptions& options) {
  const PlaceIndex no_places;
  MappingStatistics uncounted;
  LoopCloser loops(map, no_places, options.loops, options.triangulation, options.seed, uncounted);
  const std::vector<Twins> all = TwinsAmong(map, frames);
  AgreeOnSpots(map, all, options.loops);
  for (const Twins& twins : all) {
    if (!map.IsKeyframe(twins.own) || map.ShareAWorld(twins.own, twins.theirs)) continue;
    const std::optional<Loop> merge = loops.Verify(twins.own, map.KeyframeFor(twins.theirs));
    if (merge && BringsTwinsTogether(map, *merge, twins, all, options.loops)) loops.Close(*merge);
  }
  for (const Twins& twins : all) {
    if (map.IsKeyframe(twins.own) && map.ShareAWorld(twins.own, twins.theirs))
      loops.FusePoints(std::array{twins.own}, map.KeyframeFor(twins.theirs));
  }
}

std::vector<ViewId> ChooseCopies(Map& map, std::span<const Copies> frames,
                                 const AuditOptions& options) {
  std::vector<int> submap_sizes(map.SubmapCount(), 0);
  for (const Frame& frame : map.Frames()) {
    if (frame.IsRegistered()) ++submap_sizes[frame.submap];
  }
  const auto merit = [&](const Copies::One& copy) {
    const Frame& frame = map.FrameOf(map.LeadOf(copy.view));
    return std::pair(frame.IsRegistered() ? submap_sizes[frame.submap] : 0, copy.margin);
  };
  std::vector<ViewId> chosen;
  std::vector<bool> is_chosen(map.ViewCount(), false);
  for (const Copies& frame : frames) {
    chosen.push_back(frame.views.empty() ? kNone : std::ranges::max(frame.views, {}, merit).view);
    if (chosen.back() != kNone) is_chosen[chosen.back()] = true;
  }
  if (std::ranges::count(is_chosen, false) > 0) RetireCopies(map, is_chosen, options);
  return chosen;
}

}  // namespace ekfsfm
