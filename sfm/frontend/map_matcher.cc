#include "sfm/frontend/map_matcher.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/zoom.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

PoseGuess GuessFrom(const FilterStep& step) {
  return {step.state.cam_from_world, step.Estimate().covariance};
}

bool IsNextToAPlacedView(const Map& map, ViewId view) {
  const auto is_placed = [&](ViewId other) { return other != kNone && map.IsRegistered(other); };
  return is_placed(map.OrderOf(view).before) ||
         (is_placed(map.After(view)) && map.OrderOf(map.After(view)).before == view);
}

}  // namespace

MapMatches MapMatcher::Match(const ViewPrior& prior, std::optional<Registration> rough,
                             ViewFilter& filter) const {
  const TimeInto timer(statistics_.seconds.registration);
  if (rough) {
    const bool has_many = rough->inliers.size() >= options_.convincing_inliers;
    const double variance = rough->step.Estimate().covariance.diagonal().tail<3>().sum();
    const bool is_certain = has_many && variance < Square(Radians(options_.convincing_sigma_deg));
    if (!is_certain && PairRefutes(prior, rough->step.state.cam_from_world)) {
      rough.reset();
    } else if (has_many) {
      return Around(*rough);
    }
  }
  return AmongAlternatives(prior, rough, filter);
}

MapMatches MapMatcher::AroundIfConvincing(const std::optional<Registration>& rough) const {
  const TimeInto timer(statistics_.seconds.registration);
  return rough && rough->inliers.size() >= options_.convincing_inliers ? Around(*rough)
                                                                       : MapMatches{};
}

std::optional<double> MapMatcher::ZoomNeeded(const ViewPrior& prior,
                                             const std::optional<Registration>& rough) const {
  const bool is_loose =
      !rough || rough->inliers.size() < options_.convincing_inliers || rough->step.noise_level > 1;
  if (!is_loose || prior.keyframe == kNone ||
      !map_.Cameras()[map_.GroupOf(prior.view)].free[LensParameter::kFocal])
    return std::nullopt;
  const TimeInto timer(statistics_.seconds.registration);
  return FindZoom(map_, map_.ImageOf(prior.view), ByDescriptor(prior, kAllFeatures).matches,
                  options_.convincing_inliers, seed_);
}

bool MapMatcher::PairRefutes(const ViewPrior& prior, const Rigid3& cam_from_world) const {
  return pairs_.Refutes(prior.keyframe, prior.view,
                        cam_from_world * map_.PoseOf(prior.keyframe).Inverse());
}

std::optional<Registration> MapMatcher::RoughPose(const ViewPrior& prior,
                                                  ViewFilter& filter) const {
  const TimeInto timer(statistics_.seconds.registration);
  std::optional<Registration> rough = filter.Update(prior, NearPrediction(prior));
  for (const size_t strongest : {options_.by_descriptor.quick_features, kAllFeatures}) {
    if (!rough || rough->inliers.size() < options_.convincing_inliers)
      rough = filter.Update(prior, ByDescriptor(prior, strongest));
  }
  return rough;
}

std::optional<PoseHypothesis> MapMatcher::NextDoor(
    const std::optional<Registration>& rough, const std::optional<PoseHypothesis>& by_pair) const {
  if (!rough) return by_pair;
  const Rigid3& pose = rough->step.state.cam_from_world;
  if (by_pair && by_pair->inliers.size() > rough->inliers.size() &&
      !relocaliser_.Agrees(*by_pair, rough->keyframe, pose))
    return by_pair;
  return PoseHypothesis{rough->keyframe, pose, rough->inliers};
}

MapMatches MapMatcher::AmongAlternatives(const ViewPrior& prior,
                                         const std::optional<Registration>& rough,
                                         ViewFilter& filter) const {
  // Two-view geometry is dear, and seldom found across a frame that had none.
  const bool is_worth_a_pair =
      prior.keyframe != kNone && (rough || IsNextToAPlacedView(map_, prior.view));
  std::optional<TwoViewPose> pair;
  std::vector<PoseHypothesis> hypotheses;
  RunBoth(
      [&] { pair = is_worth_a_pair ? pairs_.Between(prior.keyframe, prior.view) : std::nullopt; },
      [&] { hypotheses = relocaliser_.Find(prior.view); });
  const std::optional<PoseHypothesis> by_pair =
      pair ? PlaceByPair(map_, map_.ImageOf(prior.view), prior.keyframe, *pair, options_.pair)
           : std::nullopt;
  const std::optional<PoseHypothesis> next_door = NextDoor(rough, by_pair);
  const size_t most_elsewhere = hypotheses.empty() ? 0 : hypotheses[0].inliers.size();
  VLOG(2) << "view " << prior.view << " after " << prior.keyframe << ": "
          << (pair ? pair->inliers : 0) << " inliers as a pair, "
          << (by_pair ? by_pair->inliers.size() : 0) << " for its scale, and " << most_elsewhere
          << " on " << (hypotheses.empty() ? kNone : hypotheses[0].keyframe);
  const auto pair_contradicts = [&](const PoseHypothesis& one) {
    if (!pair || !map_.ShareAWorld(one.keyframe, prior.keyframe)) return false;
    if (PairRefutes(prior, one.cam_from_world)) return true;
    const Eigen::Quaterniond turned =
        pair->second_from_first.rotation * map_.PoseOf(prior.keyframe).rotation;
    return one.cam_from_world.rotation.angularDistance(turned) >
           Radians(options_.relocalisation.max_turn_from_pair_deg);
  };
  // Points with wrong depths can draw the filter to a pose that the pair refutes.
  const auto settle = [&](const PoseHypothesis& one, EdgeKind edge_kind) {
    MapMatches found = Around(prior, one, edge_kind, filter);
    const std::optional<Rigid3>& settled = found.rough.hint;
    return settled && pair_contradicts({one.keyframe, *settled, {}}) ? MapMatches{} : found;
  };

  // A look-alike may match better than the truth, but is seldom next to it in the order.
  if (next_door && !pair_contradicts(*next_door)) {
    const auto same = std::ranges::find_if(hypotheses, [&](const PoseHypothesis& one) {
      return relocaliser_.Agrees(one, next_door->keyframe, next_door->cam_from_world);
    });
    const PoseHypothesis& best =
        same != hypotheses.end() && same->inliers.size() > next_door->inliers.size() ? *same
                                                                                     : *next_door;
    // A pair with hardly a point to its name may itself be one repeat of a pattern off.
    const bool is_outweighed =
        next_door->inliers.size() < options_.min_inliers &&
        most_elsewhere >= std::max(2 * options_.min_inliers, 3 * next_door->inliers.size());
    if ((pair && !is_outweighed) ||
        best.inliers.size() >= std::max(options_.min_inliers, most_elsewhere)) {
      MapMatches found = settle(best, EdgeKind::kWeak);
      if (by_pair && relocaliser_.Agrees(*by_pair, best.keyframe, best.cam_from_world))
        found.by_pair = by_pair;
      return found;
    }
  }

  std::erase_if(hypotheses, pair_contradicts);
  if (hypotheses.empty() || !relocaliser_.IsUnambiguous(hypotheses)) return {};
  const PoseHypothesis& best = hypotheses[0];
  // A pair that agrees shows that the view is near the last keyframe, even if it has no parallax.
  const bool is_near = pair && map_.ShareAWorld(best.keyframe, prior.keyframe);
  // Else the frame may begin a submap of its own, which many views can then merge.
  if (!is_near && best.inliers.size() < options_.convincing_inliers) return {};
  return settle(best, is_near ? EdgeKind::kWeak : EdgeKind::kRelocalised);
}

ViewMatches MapMatcher::NearPrediction(const ViewPrior& prior) const {
  if (prior.keyframe == kNone || !prior.step.has_velocity) return {};
  const RegistrationOptions::NearPrediction& search = options_.near_prediction;
  const PoseGuess guess = GuessFrom(prior.step);
  const double angular_variance =
      guess.covariance.diagonal().head<3>().sum() / Square(prior.step.depth) +
      guess.covariance.diagonal().tail<3>().sum();
  const Image& image = map_.ImageOf(prior.view);
  const double reach = search.matching.max_radius * image.Diagonal();
  if (image.camera.MeanFocalLength() * std::sqrt(angular_variance) > reach) return {};

  const std::vector<PointId> points = map_.PointsSeenBy(std::array{prior.keyframe});
  ViewMatches found{prior.keyframe, MatchByProjection(map_, points, image, guess, search.matching)};
  found.min_inliers = std::max({options_.convincing_inliers,
                                ShareOf(found.matches.size(), search.min_share_of_matches),
                                ShareOf(points.size(), search.min_share_of_points)});
  return found;
}

ViewMatches MapMatcher::ByDescriptor(const ViewPrior& prior, size_t strongest) const {
  if (prior.keyframe == kNone) return {};
  const RegistrationOptions::ByDescriptor& search = options_.by_descriptor;
  ViewMatches found{prior.keyframe, MatchToKeyframe(map_, map_.FeaturesOf(prior.view),
                                                    prior.keyframe, strongest, search.matching)};
  found.min_inliers = ShareOf(found.matches.size(), search.min_inlier_share);
  return found;
}

MapMatches MapMatcher::Around(const ViewPrior& prior, const PoseHypothesis& hypothesis,
                              EdgeKind edge_kind, ViewFilter& filter) const {
  const std::optional<Registration> rough =
      filter.Update(prior, {.keyframe = hypothesis.keyframe,
                            .matches = hypothesis.inliers,
                            .hint = hypothesis.cam_from_world,
                            .assisted = true,
                            .relocalised = hypothesis.keyframe != prior.keyframe,
                            .edge_kind = edge_kind});
  return rough ? Around(*rough) : MapMatches{};
}

MapMatches MapMatcher::Around(const Registration& rough) const {
  const Features& features = map_.FeaturesOf(rough.view);
  const std::vector<PointId> points =
      map_.PointsSeenBy(map_.Neighbourhood(rough.keyframe, options_.local_keyframes));
  std::vector<PointMatch> matches = MatchByProjection(
      map_, points, map_.ImageOf(rough.view), GuessFrom(rough.step), options_.local_matching);
  std::vector<bool> matched(features.keypoints.size(), false);
  for (const PointMatch& match : matches) matched[match.keypoint] = true;
  std::ranges::copy_if(rough.inliers, std::back_inserter(matches),
                       [&](const PointMatch& match) { return !matched[match.keypoint]; });
  ViewMatches few{.keyframe = rough.keyframe,
                  .matches = rough.inliers,
                  .min_inliers = options_.min_inliers,
                  .hint = rough.step.state.cam_from_world,
                  .assisted = rough.step.assisted,
                  .relocalised = rough.relocalised,
                  .edge_kind = rough.edge_kind};
  ViewMatches all = few;
  all.matches = std::move(matches);
  return {std::move(all), std::move(few)};
}

}  // namespace ekfsfm
