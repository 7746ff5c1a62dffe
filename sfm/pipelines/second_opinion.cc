// The view graph's own solution, and the choice between that and the filter's.

#include <fmt/format.h>
#include <glog/logging.h>

#include <set>

#include "pose/rotation.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/panorama/panorama.h"
#include "sfm/graph/lens_search.h"
#include "sfm/graph/track_score.h"
#include "sfm/pipelines/pipeline.h"
#include "sfm/pipelines/reregistration.h"

namespace ekfsfm {
namespace {

std::vector<size_t> SizesOf(const Map& map) {
  std::vector<size_t> sizes;
  for (const int submap : map.SubmapsBySize()) sizes.push_back(map.ViewsOf(submap).size());
  return sizes;
}

// Each unknown camera gets the lens that suits its pairs best, unless its own suits them better.
void TakeLensesOfGraph(const MappingOptions& options, Map& map) {
  for (int number = 0; number < std::ssize(map.Cameras()); ++number) {
    CameraGroup group = map.Cameras()[number];
    const std::vector<MatchedPixels> pairs = TellingPairs(map, number);
    if (group.free.none() || pairs.empty() || group.mount) continue;
    const LensFit own = FitOfLens(pairs, group, group.camera, options.seed);
    const LensFit found =
        FindLens(pairs, group, options.refinement.calibration.may_change_lens, options.seed);
    VLOG(1) << "the map's " << group.camera.fx << " px cost " << own.cost << ", and the graph's "
            << found.camera.fx << " px " << found.cost;
    // The map's has had a bundle adjustment, so it takes a tenth fewer matches left over.
    if (found.cost < own.cost - static_cast<double>(pairs.size())) {
      group.free = options.refinement.calibration.first_free;
      ChangeLens(found.camera, group);
    }
    group.zooms = false;
    map.SetCamera(number, group);
  }
  for (ViewId view = 0; view < map.ViewCount(); ++view) map.SetZoom(view, 1);
}

// The same views and pairs, without what the first opinion made of them.
Map Unprejudiced(const Map& map, const MappingOptions& options) {
  Map bare = map.WithoutStructure();
  for (ViewId view = 0; view < bare.ViewCount(); ++view) {
    for (Keypoint& keypoint : bare.KeypointsOf(view)) {
      if (keypoint.kind == FeatureKind::kDynamic) keypoint.kind = FeatureKind::kScene;
    }
  }
  TakeLensesOfGraph(options, bare);
  ViewGraph(bare, options.graph, options.seed).VerifyAll();
  return bare;
}

void SolvePanoramasIfBetter(const TrackScore& score, Backend& backend) {
  Map& map = backend.map;
  for (const int submap : map.SubmapsBySize()) {
    if (!IsPanorama(map, map.KeyframesOf(submap), backend.options.refinement.panorama)) continue;
    Map before = map;
    backend.refiner.SolveAsPanorama(submap);
    VLOG(1) << "as a panorama it scores " << score.Of(map) << " against " << score.Of(before);
    if (score.Of(map) < score.Of(before)) map = std::move(before);
  }
}

// Whether it has what a start needs. A camera that only turns gives a graph, but no model.
bool HasDepth(const Map& map, const StartOptions& options) {
  size_t deep = 0;
  for (PointId id = 0; id < map.PointCount(); ++id) {
    const MapPoint& point = map.Point(id);
    deep += point.triangulated && point.assumed_distance == 0 &&
                    map.ParallaxOf(point) > Radians(options.min_parallax_deg)
                ? 1
                : 0;
  }
  return deep >= options.min_inliers;
}

// Refutes the edges that would join the parts again as they were before the audit, which has moved
// nothing. Whether one that is left would join them otherwise, and is nearly as strong.
bool RefuteCutEdges(const Map& map, std::span<const GraphEdge> edges,
                    std::set<std::pair<ViewId, ViewId>>& refuted) {
  constexpr double kSameTurn = Radians(30);
  double strongest_cut = 0;
  double strongest_other = 0;
  for (const GraphEdge& edge : edges) {
    const ViewPair& pair = *edge.pair;
    if (map.IsRegistered(pair.first) && map.ShareAWorld(pair.first, pair.second)) continue;
    const bool is_cut =
        edge.IsTrusted() || edge.Pose().rotation.angularDistance(
                                map.RelativePose(pair.first, pair.second).rotation) < kSameTurn;
    if (is_cut) refuted.emplace(pair.first, pair.second);
    double& strongest = is_cut ? strongest_cut : strongest_other;
    strongest = std::max(strongest, edge.weight);
  }
  return 2 * strongest_other > strongest_cut;
}

// Whether the solution has moved a focal length so far that the edges had to be verified again.
bool TakeCamerasOf(const Map& solved, const MappingOptions& options, Map& bare) {
  constexpr double kMaxChange = 0.1;
  const auto are_alike = [](const CameraGroup& one, const CameraGroup& other) {
    return std::abs(std::log(one.camera.fx / other.camera.fx)) < kMaxChange;
  };
  if (std::ranges::equal(solved.Cameras(), bare.Cameras(), are_alike)) return false;
  for (int number = 0; number < std::ssize(bare.Cameras()); ++number)
    bare.SetCamera(number, solved.Cameras()[number]);
  ViewGraph(bare, options.graph, options.seed).VerifyAll();
  return true;
}

}  // namespace

std::pair<std::unique_ptr<Pipeline>, TrackScore> Pipeline::SolveAfresh(Map& bare) const {
  constexpr int kMaxRounds = 3;
  std::set<std::pair<ViewId, ViewId>> refuted;
  for (int round = 1;; ++round) {
    std::vector<GraphEdge> edges = ViewGraph(bare, options_.graph, options_.seed).Edges();
    std::erase_if(edges, [&](const GraphEdge& edge) {
      return refuted.contains({edge.pair->first, edge.pair->second});
    });
    const GlobalSolution solution = SolveGlobally(bare, std::move(edges));
    TrackScore score(bare, solution.sample);

    StoredMap stored{.map = bare, .statistics = statistics_};
    std::unique_ptr<Pipeline> other = MakePipeline(std::make_unique<Backend>(stored, options_));
    Reregister(solution, other->filter_, *other->backend_);
    other->map_.AdoptNonKeyframesOf(map_);
    SolvePanoramasIfBetter(score, *other->backend_);
    other->backend_->auditor.CutContradicted();
    if (round < kMaxRounds && other->statistics_.cuts > statistics_.cuts &&
        (TakeCamerasOf(other->map_, options_, bare) ||
         RefuteCutEdges(other->map_, solution.edges, refuted)))
      continue;
    if (other->backfill_.PlaceLeftovers()) other->backend_->auditor.CutContradicted();
    return {std::move(other), std::move(score)};
  }
}

Review Pipeline::SeekSecondOpinion() {
  // A thinned keyframe no longer has the features to be matched afresh.
  if (options_.preset != Preset::kDefault || map_.ViewCount() < 2 || map_.FrameOf(0).known ||
      std::ranges::any_of(map_.Contents().images, &Image::is_thinned))
    return {};
  // Under a wrong focal length, a turn on the spot passes for a move about a curved surface.
  if (map_.SubmapsBySize().empty() && starter_.Obstacle() == StartObstacle::kNoParallax) return {};
  const MappingStatistics::Seconds seconds = statistics_.seconds;
  const Stopwatch stopwatch;
  ViewGraph& graph = backend_->graph;
  graph.Connect();
  const std::vector<ViewPair> weak = graph.WeakPairs();
  spares_.AddWarpedFeatures(weak, options_.features, map_);
  graph.MatchInFull(weak);
  graph.VerifyAll();

  Map bare = Unprejudiced(map_, options_);
  const bool is_in_order = options_.order == Order::kGiven || imu_ ||
                           (options_.order == Order::kAuto &&
                            ViewGraph(bare, options_.graph, options_.seed).IsOrderOfUse());
  if (!is_in_order) {
    for (Map* map : {&map_, &bare}) map->ForgetOrder();
    if (options_.refinement.calibration.readout != 0.0) bare.SetShutter({});
  }
  const auto [other, score] = SolveAfresh(bare);
  backend_->auditor.CutContradicted();
  // What is not determined fits all too well.
  for (Backend* opinion : {backend_.get(), other->backend_.get()}) {
    if (opinion->auditor.CutUndetermined()) opinion->refiner.AdjustEverything();
  }

  const double first = score.Of(map_);
  const double second = score.Of(other->map_);
  VLOG(1) << fmt::format(
      "the filter's models of {} views score {:.3f}, and the graph's of {} score {:.3f}",
      fmt::join(SizesOf(map_), "+"), first, fmt::join(SizesOf(other->map_), "+"), second);
  if (second > first && HasDepth(other->map_, options_.start)) {
    other->map_.MoveIntoWorldsOf(map_);
    for (int group = 0; group < std::ssize(map_.Cameras()); ++group) {
      if (const std::optional<Mount>& mount = map_.Cameras()[group].mount)
        other->map_.SetMount(group, *mount);
    }
    map_ = std::move(other->map_);
    statistics_ = other->statistics_;
    backend_->places = PlaceIndex(options_.loops.index);
    backend_->places.AddPlacesOf(map_);
    if (map_.HasRig()) {
      for (const int submap : map_.SubmapsBySize()) BringInRig(submap);
      Settle();
    }
  }
  statistics_.seconds = seconds;
  statistics_.seconds.loops += stopwatch.Seconds();
  return {2, !is_in_order};
}

}  // namespace ekfsfm
