#include "sfm/backend/loops/missing_edges.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/optim/map_bundle.h"

namespace ekfsfm {
namespace {

int IndexInBundle(const MapBundle& bundle, ViewId keyframe) {
  const auto found = std::ranges::find(bundle.Keyframes(), keyframe);
  return found == bundle.Keyframes().end() ? kNone
                                           : static_cast<int>(found - bundle.Keyframes().begin());
}

// Each match becomes a point, where the pair's own geometry has it as seen from `before`.
void AddPointsAcross(const Image& before, const Image& image, const Rigid3& view_from_before,
                     std::span<const Match> matches, Match in_bundle, Bundle& bundle) {
  const Rigid3 world_from_before = before.CamFromWorld().Inverse();
  for (const Match& match : matches) {
    const std::optional<Eigen::Vector3d> point =
        TriangulatePair(view_from_before, before.RayOf(match.first), image.RayOf(match.second));
    if (!point) continue;
    bundle.AddPoint(world_from_before * *point);
    bundle.Observe(in_bundle.first, before.features.keypoints[match.first]);
    bundle.Observe(in_bundle.second, image.features.keypoints[match.second]);
  }
}

}  // namespace

MissingEdge CloseMissingEdge(Map& map, PairGeometry& pairs, ViewId before, ViewId view,
                             const AuditOptions& options,
                             const TriangulationOptions& triangulation) {
  if (!map.ShareAWorld(before, view) || before == view) return MissingEdge::kLeft;
  const Image& one = map.ImageOf(before);
  const Image& other = map.ImageOf(view);
  const Rigid3 in_map = map.RelativePose(before, view);
  const std::optional<TwoViewPose> pair = PoseOfMissingEdge(map, pairs, before, view, options);
  if (!pair || !pairs.Refutes(before, view, in_map)) return MissingEdge::kLeft;
  MapBundle submap(map, map.KeyframesOf(map.SubmapOf(before)), options.min_shared_points + 1);
  const Match in_bundle{IndexInBundle(submap, before), IndexInBundle(submap, view)};
  if (in_bundle.first == kNone || in_bundle.second == kNone) return MissingEdge::kLeft;

  Bundle& bundle = submap.Problem();
  const double cost_before = AdjustBundle(bundle, {});
  const std::vector<Match> matches = pairs.Fitting(before, view, pair->second_from_first);
  Rigid3 view_from_before = pair->second_from_first;
  view_from_before.translation *= map.MedianDepth(before);
  AddPointsAcross(one, other, view_from_before, matches, in_bundle, bundle);
  // The new points start far off, where the usual loss would take them for outliers.
  constexpr double kWideLoss = 30;
  AdjustBundle(bundle, {.loss_scale = kWideLoss});
  const double rise = AdjustBundle(bundle, {}) - cost_before;
  const double bend = Degrees(in_map.rotation.angularDistance(view_from_before.rotation));
  VLOG(1) << "closing the missing edge from " << before << " to " << view << ", which is " << bend
          << " degrees off, costs " << rise << " for " << matches.size() << " matches";
  // An error of one sigma in each match, where a true one has about a third.
  if (!(rise < static_cast<double>(matches.size()) * std::log(2)))
    return bend > pairs.Options().max_turn_deg ? MissingEdge::kBent : MissingEdge::kLeft;

  submap.Store();
  BuildTracks(map, before, view, matches, triangulation);
  RetriangulateSeenBy(map, view, triangulation);
  return MissingEdge::kClosed;
}

}  // namespace ekfsfm
