#include "sfm/registration/registrar.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/epipolar.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/registration/pose_method.h"
#include "sfm/registration/sighting.h"

namespace ekfsfm {
namespace {

constexpr KltOptions kMapFlow{.window = 15, .levels = 3};
constexpr size_t kFollowedPoints = 300;
constexpr size_t kLocalKeyframes = 8;
// Enough for a pose, after which the rest are matched by projection.
constexpr size_t kQuickFeatures = 800;
// With this many inliers, no other place in the map needs to be considered.
constexpr size_t kConvincingInliers = 60;

PoseFilter::Options FilterOptionsFor(const RegistrationOptions& options) {
  return {.preset = options.preset,
          .seed = options.seed,
          .min_inliers = options.min_inliers / 2,
          .max_sigma_ratio = 1.5};
}

}  // namespace

FlowSource::FlowSource(const Map& map, ViewId view, const cv::Mat& grey)
    : image(grey, kMapFlow, KltImage::Role::kSource) {
  std::vector<PointMatch> matches = map.MatchesOf(view);
  // Points with more than two views have been confirmed.
  std::stable_partition(matches.begin(), matches.end(), [&](const PointMatch& match) {
    return map.points[match.point].track.size() > 2;
  });
  matches.resize(std::min(matches.size(), kFollowedPoints));
  for (const PointMatch& match : matches) {
    keypoints.push_back(map.views[view].features.keypoints[match.keypoint]);
    points.push_back(match.point);
  }
}

Registrar::Registrar(const Map& map, const PlaceIndex& index, const RegistrationOptions& options,
                     Direction direction)
    : map_(map),
      index_(index),
      options_(options),
      direction_(direction),
      filter_(map.camera, FilterOptionsFor(options)) {}

double Registrar::TimeOf(ViewId view) const {
  return direction_ == Direction::kForwards ? map_.views[view].time : -map_.views[view].time;
}

std::vector<PointId> Registrar::PointsAround(ViewId keyframe) const {
  return map_.PointsSeenBy(map_.Neighbourhood(keyframe, kLocalKeyframes));
}

std::optional<Registration> Registrar::Fit(ViewId view, const Features& features, ViewId keyframe,
                                           std::span<const PointMatch> matches,
                                           const std::optional<Rigid3>& hint) {
  const std::vector<Correspondence> correspondences = map_.ToCorrespondences(features, matches);
  filter_.SetCamera(map_.camera);
  Registration registration{filter_.Try(TimeOf(view), correspondences, hint), {}, keyframe};
  registration.step =
      WithRivalPose(registration.step, options_.rival, correspondences, map_.camera, options_.seed);
  if (!registration.step.IsMeasured()) return std::nullopt;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (filter_.IsInlier(i)) registration.inliers.push_back(matches[i]);
  }
  return registration;
}

std::optional<Registration> Registrar::NearPrediction(ViewId view) {
  const FilterStep prediction = filter_.Coast(TimeOf(view));
  const PoseGuess guess{prediction.state.cam_from_world, prediction.Estimate().covariance};
  const double angular_variance =
      guess.covariance.diagonal().head<3>().sum() / Square(prediction.depth) +
      guess.covariance.diagonal().tail<3>().sum();
  // In a wider window, repeated structure could confirm a wrong prediction.
  const double reach = GuidedOptions{}.max_radius * map_.image_size.cast<double>().norm();
  if (!prediction.has_velocity ||
      map_.camera.MeanFocalLength() * std::sqrt(angular_variance) > reach)
    return std::nullopt;

  const Features& features = map_.views[view].features;
  const std::vector<PointId> points = map_.PointsSeenBy(std::array{keyframe_});
  const std::vector<PointMatch> matches =
      MatchByProjection(map_, points, features, guess, {.max_ratio = 0.8});
  std::optional<Registration> registration = Fit(view, features, keyframe_, matches, std::nullopt);
  const size_t needed = std::max({kConvincingInliers, matches.size() * 6 / 10, points.size() / 5});
  return registration && registration->inliers.size() >= needed ? registration : std::nullopt;
}

std::optional<Registration> Registrar::FromKeyframe(ViewId view, size_t strongest) {
  const Features& features = map_.views[view].features;
  const std::vector<PointMatch> matches = MatchToKeyframe(map_, features, keyframe_, strongest);
  std::optional<Registration> registration = Fit(view, features, keyframe_, matches, std::nullopt);
  return registration && registration->inliers.size() >= matches.size() / 4 ? registration
                                                                            : std::nullopt;
}

std::optional<Registration> Registrar::AsPublished(ViewId view) {
  const Features& features = map_.views[view].features;
  const Features& known = map_.views[keyframe_].features;
  // The published update has no defence against wrong matches, so they are removed first.
  std::vector<Match> matches =
      MatchDescriptors(features.descriptors, known.descriptors, {.max_ratio = 0.7});
  const std::vector<RayPair> rays = ToRayPairs(features, known, matches, map_.camera);
  const std::optional<Eigen::Matrix3d> essential = EstimateEssential(rays, options_.seed);
  if (!essential) return std::nullopt;
  matches = KeepEpipolarInliers(matches, rays, *essential, 1);
  std::vector<PointMatch> with_points;
  for (const Match& match : matches) {
    const PointId point = map_.views[keyframe_].point_of[match.second];
    if (map_.IsTriangulated(point)) with_points.push_back({match.first, point});
  }
  // Two views cannot tell a wrong match along the epipolar line, but a third can.
  const std::optional<Sighting> verified =
      VerifyMatches(map_, features, keyframe_, with_points, options_.seed);
  std::optional<Registration> registration =
      verified ? Fit(view, features, keyframe_, verified->inliers, std::nullopt) : std::nullopt;
  if (registration) registration->keyframe_matches = std::move(matches);
  return registration;
}

std::optional<Registration> Registrar::Relocalise(ViewId view, size_t inliers_to_beat) {
  constexpr size_t kPlacesToTry = 4;
  constexpr int kMinPlaceVotes = 3;
  const Features& features = map_.views[view].features;
  std::vector<PlaceVote> places = index_.Query(features);
  const auto in_own_segment = [&](ViewId place) {
    return keyframe_ != kNone && map_.views[place].segment == map_.views[keyframe_].segment;
  };
  std::erase_if(places, [&](const PlaceVote& place) {
    return place.votes < kMinPlaceVotes || (inliers_to_beat > 0 && !in_own_segment(place.keyframe));
  });
  places.resize(std::min(places.size(), kPlacesToTry));

  std::optional<Sighting> best;
  for (const PlaceVote& place : places) {
    std::optional<Sighting> sighting = SightKeyframe(map_, features, place.keyframe, options_.seed);
    if (!sighting || sighting->inliers.size() <= inliers_to_beat) continue;
    inliers_to_beat = sighting->inliers.size();
    best = std::move(sighting);
    if (inliers_to_beat >= kConvincingInliers) break;
  }
  if (!best) return std::nullopt;
  // Another segment has another world, in which the motion so far means nothing.
  if (!in_own_segment(best->keyframe)) Reset();
  std::optional<Registration> registration =
      Fit(view, features, best->keyframe, best->inliers, best->cam_from_world);
  if (registration) registration->relocalised = registration->step.assisted = true;
  return registration;
}

std::optional<Registration> Registrar::Densify(ViewId view, Registration rough) {
  const Features& features = map_.views[view].features;
  const PoseGuess guess{rough.step.state.cam_from_world, rough.step.Estimate().covariance};
  std::vector<PointMatch> matches =
      MatchByProjection(map_, PointsAround(rough.keyframe), features, guess);
  std::vector<bool> matched(features.keypoints.size(), false);
  for (const PointMatch& match : matches) matched[match.keypoint] = true;
  std::copy_if(rough.inliers.begin(), rough.inliers.end(), std::back_inserter(matches),
               [&](const PointMatch& match) { return !matched[match.keypoint]; });

  std::optional<Registration> dense =
      Fit(view, features, rough.keyframe, matches, guess.cam_from_world);
  VLOG(2) << "view " << view << " on " << rough.keyframe << ": " << rough.inliers.size()
          << " inliers, then " << (dense ? dense->inliers.size() : 0) << " of " << matches.size();
  if (!dense || std::ssize(dense->inliers) < options_.min_inliers) return std::nullopt;
  const bool assisted = rough.step.assisted;
  rough.step = dense->step;
  rough.step.assisted = assisted;
  rough.inliers = std::move(dense->inliers);
  return rough;
}

std::optional<Registration> Registrar::ByFeatures(ViewId view) {
  if (options_.preset == Preset::kPaper)
    return keyframe_ == kNone ? std::nullopt : AsPublished(view);
  std::optional<Registration> rough;
  if (keyframe_ != kNone) {
    rough = NearPrediction(view);
    if (!rough) rough = FromKeyframe(view, kQuickFeatures);
    if (!rough || rough->inliers.size() < kConvincingInliers)
      rough = FromKeyframe(view, kAllFeatures);
  }
  if (!rough || rough->inliers.size() < kConvincingInliers) {
    std::optional<Registration> elsewhere = Relocalise(view, rough ? rough->inliers.size() : 0);
    if (elsewhere) rough = std::move(elsewhere);
  }
  return rough ? Densify(view, std::move(*rough)) : std::nullopt;
}

std::optional<Registration> Registrar::ByFlow(ViewId view, const FlowSource& source,
                                              const cv::Mat& grey, Features& followed) {
  const Rigid3 predicted = filter_.Coast(TimeOf(view)).state.cam_from_world;
  std::vector<KltTrack> tracks;
  std::vector<PointMatch> in_source;
  for (int i = 0; i < std::ssize(source.points); ++i) {
    const PointId point = map_.Resolve(source.points[i]);
    if (point == kNone) continue;
    const std::optional<Eigen::Vector2d> guess =
        map_.ProjectIntoImage(predicted * map_.points[point].position);
    if (!guess) continue;
    tracks.push_back({source.keypoints[i].Pixel(), *guess});
    in_source.push_back({i, point});
  }
  const auto pixels = FollowPoints(source.image, KltImage(grey, kMapFlow, KltImage::Role::kTarget),
                                   tracks, kMapFlow);
  std::vector<PointMatch> matches;
  for (size_t i = 0; i < pixels.size(); ++i) {
    const auto& pixel = pixels[i];
    if (!pixel) continue;
    matches.push_back({static_cast<int>(followed.keypoints.size()), in_source[i].point});
    followed.keypoints.push_back(source.keypoints[in_source[i].keypoint]);
    followed.keypoints.back().pixel = pixel->cast<float>();
  }
  std::optional<Registration> registration = Fit(view, followed, keyframe_, matches, std::nullopt);
  const size_t needed = std::max(kConvincingInliers / 2, source.points.size() / 2);
  return registration && registration->inliers.size() >= needed ? registration : std::nullopt;
}

void Registrar::Commit(const Registration& registration) {
  filter_.Commit(registration.step);
  keyframe_ = registration.keyframe;
}

void Registrar::Visit(ViewId view) {
  const View& seen = map_.views[view];
  if (keyframe_ != kNone && map_.views[keyframe_].segment != seen.segment) Reset();
  filter_.SetPose(TimeOf(view), seen.CamFromWorld(), seen.depth);
  keyframe_ = seen.keyframe ? view : seen.parent;
}

void Registrar::MoveTo(ViewId keyframe, double scale_change) {
  keyframe_ = keyframe;
  filter_.MoveWorld(Similarity3::FromRigid(map_.views[keyframe].CamFromWorld().Inverse()) *
                    Similarity3{scale_change} *
                    Similarity3::FromRigid(Last().state.cam_from_world));
}

void Registrar::Reset() {
  filter_.Reset();
  keyframe_ = kNone;
}

}  // namespace ekfsfm
