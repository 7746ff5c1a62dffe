#include "sfm/frontend/starter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/graph/lens_search.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/two_view/pair_estimator.h"
#include "sfm/two_view/rigid_motions.h"

namespace ekfsfm {
namespace {

// The strongest match of each part of the image, then the second strongest, and so on. The scene
// is what most of the image shows, however much more texture something in front of it has.
std::vector<Match> SpreadOut(std::span<const Match> matches, const Image& first, size_t count) {
  constexpr int kCellsPerSide = 12;
  std::vector<int> taken(size_t{kCellsPerSide} * kCellsPerSide, 0);
  std::vector<std::pair<int, size_t>> turns;
  for (size_t i = 0; i < matches.size(); ++i)
    turns.emplace_back(taken[CellOf(first.features.keypoints[matches[i].first].Pixel(),
                                    first.framing.size, kCellsPerSide)]++,
                       i);
  std::ranges::sort(turns);
  std::vector<Match> sample;
  for (const auto& [turn, i] : Strongest(turns, count)) sample.push_back(matches[i]);
  return sample;
}

}  // namespace

std::optional<Start> Starter::Offer(ViewId view) {
  const TimeInto timer(statistics_.seconds.start);
  if (map_.FrameOf(view).known) return view == 0 ? std::nullopt : std::optional(FromKnownPoses());
  if (map_.FeaturesOf(view).keypoints.size() < options_.min_matches) {
    Note(StartObstacle::kNoFeatures);
    return std::nullopt;
  }
  search_.frames.push_back(view);
  const size_t newest = search_.frames.size() - 1;
  if (newest == 0) return std::nullopt;
  std::vector<Match> matches = GlanceAtNewest();
  const bool has_only_glanced = !matches.empty();
  if (!has_only_glanced) matches = MatchNewest();
  if (matches.size() < options_.min_matches) {
    Note(StartObstacle::kNoOverlap);
    search_.reference = newest;
    return std::nullopt;
  }

  const RotationFit fit = FitRotation(ToRayPairs(ImageAt(search_.reference), ImageAt(newest),
                                                 Strongest(matches, options_.sampled_matches)),
                                      map_.Cameras()[ImageAt(newest).framing.group].free.any());
  if (fit.residual < options_.min_rotation_residual) {
    SetAside(fit);
    return std::nullopt;
  }
  if (fit.residual > search_.widest_residual) {
    search_.widest_residual = fit.residual;
    search_.widest_pair = {search_.reference, newest};
  }
  if (search_.frames.size() < 3 || fit.residual < search_.next_attempt_residual)
    return std::nullopt;
  search_.next_attempt_residual = fit.residual;
  if (has_only_glanced) matches = MatchPair(search_.reference, newest);
  return Attempt(search_.reference, newest, std::move(matches), ParallaxNeeded());
}

std::optional<Start> Starter::LastChance() {
  if (search_.widest_residual == 0) return std::nullopt;
  const auto [first, second] = search_.widest_pair;
  if (map_.IsRegistered(search_.frames[first]) || map_.IsRegistered(search_.frames[second]))
    return std::nullopt;
  const TimeInto timer(statistics_.seconds.start);
  return Attempt(first, second, MatchPair(first, second), options_.last_chance_parallax_deg);
}

Start Starter::FromKnownPoses() const {
  return {0, 1, map_.RelativePose(0, 1),
          MatchDescriptors(map_.FeaturesOf(0).descriptors, map_.FeaturesOf(1).descriptors,
                           options_.matching),
          map_.PoseOf(0)};
}

std::span<const Descriptor> Starter::StrongDescriptors(size_t index) const {
  return Strongest(ImageAt(index).features.descriptors, options_.matched_features);
}

std::vector<Match> Starter::MatchPair(size_t first, size_t second) const {
  std::vector<Match> matches =
      MatchDescriptors(StrongDescriptors(first), StrongDescriptors(second), options_.matching);
  const Features& one = ImageAt(first).features;
  const Features& other = ImageAt(second).features;
  std::erase_if(matches, [&](const Match& match) {
    return one.keypoints[match.first].kind != FeatureKind::kScene;
  });
  if (FindStaticOverlay(one, other, dynamic_features_).empty()) return matches;
  // Further than noise or a changed surrounding would move a keypoint.
  constexpr float kMinSigmas = 3;
  std::vector<Match> moving;
  std::ranges::copy_if(matches, std::back_inserter(moving), [&](const Match& match) {
    const Keypoint& keypoint = one.keypoints[match.first];
    return (keypoint.pixel - other.keypoints[match.second].pixel).norm() >
           kMinSigmas * keypoint.sigma;
  });
  return moving.size() < options_.min_matches ? matches : moving;
}

std::vector<Match> Starter::GlanceAtNewest() const {
  const Features& one = ImageAt(search_.reference).features;
  const Features& other = ImageAt(search_.frames.size() - 1).features;
  // What is not the scene may have all the strongest features.
  const auto is_excluded = [](const Keypoint& keypoint) {
    return keypoint.kind != FeatureKind::kScene;
  };
  if (std::ranges::any_of(one.keypoints, is_excluded) ||
      !FindStaticOverlay(one, other, dynamic_features_).empty())
    return {};
  std::vector<Match> matches =
      MatchDescriptors(Strongest(one.descriptors, options_.glanced_features),
                       Strongest(other.descriptors, options_.glanced_features), options_.matching);
  if (matches.size() < 2 * options_.comfortable_matches) matches.clear();
  return matches;
}

std::vector<Match> Starter::MatchNewest() {
  const size_t newest = search_.frames.size() - 1;
  while (true) {
    std::vector<Match> matches = MatchPair(search_.reference, newest);
    if (matches.size() >= options_.comfortable_matches || search_.reference + 1 == newest)
      return matches;
    search_.reference = (search_.reference + newest) / 2;
    search_.next_attempt_residual = 0;
  }
}

void Starter::SetAside(const RotationFit& fit) {
  const double noise = options_.min_rotation_residual;
  Note(fit.motion < 2 * noise ? StartObstacle::kStill : StartObstacle::kNoParallax);
  if (std::abs(fit.motion - search_.last_motion) > noise) {
    search_.last_motion = fit.motion;
    return;
  }
  const ViewId repeat = search_.frames.back();
  map_.SetFeatures(repeat, Strongest(map_.FeaturesOf(repeat), options_.features_of_a_repeat));
  search_.frames.pop_back();
}

double Starter::ParallaxNeeded() const {
  return std::clamp(
      options_.parallax_times_field / Degrees(ImageAt(search_.reference).FieldOfView()),
      options_.min_parallax_deg, options_.max_parallax_deg);
}

Witness Starter::FindWitness(size_t first, size_t second, std::span<const Match> matches) const {
  if (search_.frames.size() == 2) return {};
  size_t third = (first + second) / 2;
  if (third == first) third = first > 0 ? first - 1 : second + 1;
  Witness witness{&ImageAt(third), std::vector<int>(matches.size(), kNone)};
  for (const auto& [side, end] :
       {std::pair(first, &Match::first), std::pair(second, &Match::second)}) {
    std::vector<Descriptor> matched;
    for (const Match& match : matches)
      matched.push_back(ImageAt(side).features.descriptors[match.*end]);
    for (const Match& match : MatchDescriptors(matched, StrongDescriptors(third)))
      witness.keypoints[match.first] = match.second;
  }
  return witness;
}

std::optional<TwoViewPose> Starter::Solve(size_t first, size_t second,
                                          std::span<const Match> matches) const {
  const std::vector<Match> sample = SpreadOut(matches, ImageAt(first), options_.sampled_matches);
  std::optional<TwoViewPose> pose =
      SolveTwoViews(ImageAt(first), ImageAt(second), sample, FindWitness(first, second, sample),
                    options_.two_view, seed_);
  const size_t needed =
      std::max(options_.min_inliers, ShareOf(sample.size(), options_.min_inlier_share));
  return pose && static_cast<size_t>(pose->inliers) >= needed ? pose : std::nullopt;
}

FeatureKind Starter::KeepScene(size_t first, size_t second, std::vector<Match>& matches) {
  const SceneMotion scene = FindSceneMotion(ToBearings(ImageAt(first), ImageAt(second), matches),
                                            {}, VerificationOptions().max_iterations, seed_);
  std::vector<Match> kept;
  for (size_t i = 0; i < matches.size(); ++i) {
    map_.KeypointsOf(search_.frames[first])[matches[i].first].kind = scene.kinds[i];
    map_.KeypointsOf(search_.frames[second])[matches[i].second].kind = scene.kinds[i];
    if (scene.kinds[i] == FeatureKind::kScene) kept.push_back(matches[i]);
  }
  // The residuals so far were of two motions together.
  if (kept.size() < matches.size()) search_.next_attempt_residual = 0;
  matches = std::move(kept);
  return scene.kinds.empty() ? FeatureKind::kScene : std::ranges::max(scene.kinds);
}

void Starter::ProbeLens(size_t first, size_t second, std::span<const Match> matches) {
  const int number = ImageAt(first).framing.group;
  CameraGroup group = map_.Cameras()[number];
  if (map_.SubmapCount() > 0 || group.free.none() || number != ImageAt(second).framing.group)
    return;
  const std::array pair = {
      MatchedPixels::Of(ImageAt(first), ImageAt(second),
                        SpreadOut(matches, ImageAt(first), options_.sampled_matches))};
  // One pair often says little, so it must leave a third fewer matches over.
  constexpr double kMinGain = 4;
  const LensFit found = FindLens(pair, group, may_change_lens_, seed_);
  if (!found.camera.IsWide() &&
      found.cost > FitOfLens(pair, group, group.camera, seed_).cost - kMinGain)
    return;
  VLOG(1) << "the first pair has a " << (found.camera.IsWide() ? "wide " : "") << "lens of "
          << found.camera.fx << " px";
  ChangeLens(found.camera, group);
  if (found.camera.IsWide()) group.prior = found.camera;
  map_.SetCamera(number, group);
}

std::optional<Start> Starter::Attempt(size_t first, size_t second, std::vector<Match> matches,
                                      double min_parallax_deg) {
  ProbeLens(first, second, matches);
  // Over a longer step, what turns has lost more matches than its backdrop.
  std::vector<Match> last_step;
  if (first + 1 < second) last_step = MatchPair(second - 1, second);
  if (KeepScene(second - 1, second, last_step) == FeatureKind::kStaticOverlay) {
    search_.reference = first = second - 1;
    matches = std::move(last_step);
  } else {
    KeepScene(first, second, matches);
  }
  const std::optional<TwoViewPose> pose = Solve(first, second, matches);
  if (!pose) {
    Note(StartObstacle::kNoOverlap);
    search_.reference = std::max(search_.reference, (first + second + 1) / 2);
    search_.next_attempt_residual = search_.widest_residual = 0;
    return std::nullopt;
  }
  VLOG(1) << "start from " << search_.frames[first] << " and " << search_.frames[second] << ": "
          << pose->inliers << " inliers, parallax " << pose->parallax_deg
          << (pose->ambiguous ? ", ambiguous" : "");
  if (pose->parallax_deg < min_parallax_deg || pose->ambiguous) {
    Note(pose->parallax_deg < min_parallax_deg ? StartObstacle::kNoParallax
                                               : StartObstacle::kAmbiguous);
    // The residual grows in step with the parallax, so an earlier attempt would be wasted.
    search_.next_attempt_residual *= std::clamp(min_parallax_deg / pose->parallax_deg, 1.1, 2.5);
    return std::nullopt;
  }
  return Start{search_.frames[first], search_.frames[second], pose->second_from_first,
               std::move(matches)};
}

}  // namespace ekfsfm
