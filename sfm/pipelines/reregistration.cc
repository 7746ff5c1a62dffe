#include "sfm/pipelines/reregistration.h"

#include <glog/logging.h>

#include <numeric>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/backend/triangulation/triangulator.h"
#include "sfm/optim/map_bundle.h"

namespace ekfsfm {
namespace {

EdgeKind KindOf(const GraphEdge& edge, const Map& map, const RegistrationOptions& options) {
  const ViewPair& pair = *edge.pair;
  const bool has_many = pair.Inliers().size() >= options.convincing_inliers && !pair.geometry.twin;
  if (map.OrderOf(pair.first).position == kNone)
    return has_many ? EdgeKind::kWeak : EdgeKind::kGuess;
  if (!map.AreWithin(pair.first, pair.second, 2) && pair.source != PairSource::kOrder)
    return EdgeKind::kRelocalised;
  return has_many ? EdgeKind::kFirm : EdgeKind::kWeak;
}

// Without parallax, a track is a direction, and is held as far off as its rays suggest.
void AddTracks(std::span<const Track> tracks, const TriangulationOptions& options, Map& map) {
  std::vector<PointId> points;
  for (Track track : tracks) {
    std::erase_if(track, [&](const Observation& seen) {
      return !map.IsKeyframe(seen.view) || map.ImageOf(seen.view).point_of[seen.keypoint] != kNone;
    });
    if (track.size() < 2) continue;
    const PointId point = points.emplace_back(map.AddPoint(track[0], track[1]));
    double baseline = 0;
    for (const Observation& seen : track) {
      map.AddObservation(point, seen);
      baseline = std::max(baseline, (map.CentreOf(seen.view) - map.CentreOf(track[0].view)).norm());
    }
    map.EstimateOf(point).assumed_distance = std::max(
        map.ImageOf(track[0].view).depth, 2 * baseline / Radians(options.min_parallax_deg));
  }
  Retriangulate(map, points, options);
}

void NoteDepths(std::span<const ViewId> views, Map& map) {
  for (const ViewId view : views) {
    if (map.IsKeyframe(view)) map.SetDepth(view, map.MedianDepth(view));
  }
}

// The global poses are a degree or so off, so the first adjustments forgive much.
void AdjustRoughly(const GlobalSolution& solution, std::span<const ViewId> views,
                   Backend& backend) {
  Map& map = backend.map;
  std::vector<int> groups(map.Cameras().size());
  std::iota(groups.begin(), groups.end(), 0);
  for (const double leniency : {16, 4}) {
    TriangulationOptions lenient = backend.options.triangulation;
    lenient.max_error *= leniency;
    AddTracks(solution.sample, lenient, map);
    for (const int submap : map.SubmapsBySize()) {
      MapBundle(map, map.KeyframesOf(submap), backend.options.refinement.min_points_of_view)
          .FreeCameras(groups)
          .Adjust({.tolerance = 3e-3,
                   .loss_scale = leniency / 4,
                   .refine_camera = submap == map.SubmapsBySize()[0]});
    }
    NoteDepths(views, map);
    for (PointId point = 0; point < map.PointCount(); ++point) map.ErasePoint(point);
  }
  map.DropErasedPoints();
}

bool RegisterAgain(ViewId view, ViewFilter& filter, Backend& backend) {
  Map& map = backend.map;
  const RegistrationOptions& options = backend.options.registration;
  const std::vector<ViewId> near = map.Neighbourhood(view, options.local_keyframes);
  if (near.size() < 2) return false;
  std::vector<PointId> points = map.PointsSeenBy(near);
  std::erase_if(points, [&](PointId point) { return map.Point(point).IsSeenBy(view); });
  ExtendTracks(
      map, view,
      MatchByProjection(map, points, map.ImageOf(view), {map.PoseOf(view)}, options.local_matching),
      backend.options.triangulation);
  if (map.OrderOf(view).is_reordered) filter.Reset();
  const std::optional<Registration> registration = filter.Update(
      filter.Predict(view), {near[1], map.MatchesOf(view), options.min_inliers, map.PoseOf(view)});
  if (!registration) return false;
  const Edge edge = map.EdgeOf(view);
  filter.Commit(*registration);
  map.SetEdge(view, edge);
  return true;
}

}  // namespace

void Reregister(const GlobalSolution& solution, ViewFilter& filter, Backend& backend) {
  Map& map = backend.map;
  const MappingOptions& options = backend.options;
  const Forest forest(map.ViewCount(), solution.edges);
  for (const ViewId view : forest.order) {
    if (const GraphEdge* edge = forest.up[view]) {
      map.Register(view, solution.cam_from_world[view], {edge->Across(view)});
      map.SetEdge(view, {edge->Across(view), KindOf(*edge, map, options.registration)});
    } else {
      map.BeginSubmap(view, solution.cam_from_world[view]);
    }
    map.MakeKeyframe(view, {});
    map.SetDepth(view, 1);
  }
  AdjustRoughly(solution, forest.order, backend);
  AddTracks(solution.sample, options.triangulation, map);
  AddTracks(solution.rest, options.triangulation, map);
  backend.refiner.AdjustEverything();
  NoteDepths(forest.order, map);

  Triangulator triangulator(map, options.triangulation, options.dynamic_features,
                            backend.statistics);
  for (const ViewId view : forest.order) {
    if (const ViewId from = map.EdgeOf(view).from; from != kNone)
      triangulator.WithNeighbours(view, from);
  }
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    if (!map.IsKeyframe(view)) continue;
    if (RegisterAgain(view, filter, backend)) {
      backend.AddPlaces(view);
    } else {
      VLOG(1) << "view " << view << " does not register where the graph has it";
      map.Withdraw(view);
    }
  }
  backend.refiner.AdjustEverything();
}

}  // namespace ekfsfm
