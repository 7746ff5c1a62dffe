#include "sfm/registration/map_matcher.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

PoseGuess GuessFrom(const FilterStep& step) {
  return {step.state.cam_from_world, step.Estimate().covariance};
}

}  // namespace

ViewMatches MapMatcher::Match(const ViewPrior& prior, ViewFilter& filter) const {
  const TimeInto timer(statistics_.seconds.registration);
  const std::optional<Registration> rough = RoughPose(prior, filter);
  return rough ? Around(*rough) : ViewMatches{};
}

std::optional<Registration> MapMatcher::RoughPose(const ViewPrior& prior,
                                                  ViewFilter& filter) const {
  std::optional<Registration> rough = filter.Update(prior, NearPrediction(prior));
  const auto inliers = [&] { return rough ? rough->inliers.size() : 0; };
  for (const size_t strongest : {options_.by_descriptor.quick_features, kAllFeatures}) {
    if (inliers() < options_.convincing_inliers)
      rough = filter.Update(prior, ByDescriptor(prior, strongest));
  }
  if (inliers() >= options_.convincing_inliers) return rough;
  std::optional<Registration> elsewhere = filter.Update(prior, Anywhere(prior, inliers()));
  return elsewhere ? std::move(elsewhere) : std::move(rough);
}

ViewMatches MapMatcher::NearPrediction(const ViewPrior& prior) const {
  if (prior.keyframe == kNone || !prior.step.has_velocity) return {};
  const RegistrationOptions::NearPrediction& search = options_.near_prediction;
  const PoseGuess guess = GuessFrom(prior.step);
  const double angular_variance =
      guess.covariance.diagonal().head<3>().sum() / Square(prior.step.depth) +
      guess.covariance.diagonal().tail<3>().sum();
  const double reach = search.matching.max_radius * map_.image_size.cast<double>().norm();
  if (map_.camera.MeanFocalLength() * std::sqrt(angular_variance) > reach) return {};

  const std::vector<PointId> points = map_.PointsSeenBy(std::array{prior.keyframe});
  ViewMatches found{prior.keyframe, MatchByProjection(map_, points, map_.views[prior.view].features,
                                                      guess, search.matching)};
  found.min_inliers = std::max({options_.convincing_inliers,
                                ShareOf(found.matches.size(), search.min_share_of_matches),
                                ShareOf(points.size(), search.min_share_of_points)});
  return found;
}

ViewMatches MapMatcher::ByDescriptor(const ViewPrior& prior, size_t strongest) const {
  if (prior.keyframe == kNone) return {};
  const RegistrationOptions::ByDescriptor& search = options_.by_descriptor;
  ViewMatches found{prior.keyframe, MatchToKeyframe(map_, map_.views[prior.view].features,
                                                    prior.keyframe, strongest, search.matching)};
  found.min_inliers = ShareOf(found.matches.size(), search.min_inlier_share);
  return found;
}

ViewMatches MapMatcher::Anywhere(const ViewPrior& prior, size_t inliers_to_beat) const {
  std::optional<Sighting> sighting = relocaliser_.Find(prior.view, prior.keyframe, inliers_to_beat);
  if (!sighting) return {};
  return {.keyframe = sighting->keyframe,
          .matches = std::move(sighting->inliers),
          .hint = sighting->cam_from_world,
          .assisted = true,
          .relocalised = true};
}

ViewMatches MapMatcher::Around(const Registration& rough) const {
  const Features& features = map_.views[rough.view].features;
  const std::vector<PointId> points =
      map_.PointsSeenBy(map_.Neighbourhood(rough.keyframe, options_.local_keyframes));
  std::vector<PointMatch> matches =
      MatchByProjection(map_, points, features, GuessFrom(rough.step), options_.local_matching);
  std::vector<bool> matched(features.keypoints.size(), false);
  for (const PointMatch& match : matches) matched[match.keypoint] = true;
  std::copy_if(rough.inliers.begin(), rough.inliers.end(), std::back_inserter(matches),
               [&](const PointMatch& match) { return !matched[match.keypoint]; });
  return {.keyframe = rough.keyframe,
          .matches = std::move(matches),
          .min_inliers = options_.min_inliers,
          .hint = rough.step.state.cam_from_world,
          .assisted = rough.step.assisted,
          .relocalised = rough.relocalised};
}

}  // namespace ekfsfm
