#include "sfm/start/starter.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/matching/descriptor_matcher.h"

namespace ekfsfm {
namespace {

constexpr size_t kMinPairMatches = 40;
constexpr size_t kComfortableMatches = 120;
constexpr size_t kSampledMatches = 400;
// Sigmas of image motion that no rotation explains. Less than this could be noise.
constexpr double kMinRotationResidual = 1.5;
constexpr double kLastChanceParallaxDeg = 1.2;

// The narrower the lens, the wider the baseline that tells rotation from depth.
double ParallaxNeeded(const Map& map) {
  return std::clamp(110 / Degrees(map.FieldOfView()), 1.5, 6.0);
}

std::span<const Descriptor> StrongDescriptors(const View& view) {
  constexpr size_t kMatchedFeatures = 2500;
  return std::span(view.features.descriptors)
      .first(std::min(view.features.descriptors.size(), kMatchedFeatures));
}

std::vector<Match> MatchViews(const Map& map, ViewId first, ViewId second) {
  return MatchDescriptors(StrongDescriptors(map.views[first]), StrongDescriptors(map.views[second]),
                          {.max_ratio = 0.8});
}

std::span<const Match> Strongest(std::span<const Match> matches) {
  return matches.first(std::min(matches.size(), kSampledMatches));
}

// A still camera would otherwise fill the memory with copies of one view.
void KeepStrongest(Features& features) {
  const auto kept = std::min<std::ptrdiff_t>(500, std::ssize(features.keypoints));
  features = {{features.keypoints.begin(), features.keypoints.begin() + kept},
              {features.descriptors.begin(), features.descriptors.begin() + kept}};
}

}  // namespace

void Starter::Clear() {
  const StartObstacle obstacle = obstacle_;
  *this = Starter(options_);
  obstacle_ = obstacle;
}

std::vector<Match> Starter::MatchNewest(const Map& map) {
  const size_t newest = frames_.size() - 1;
  while (true) {
    std::vector<Match> matches = MatchViews(map, frames_[reference_], frames_[newest]);
    if (matches.size() >= kComfortableMatches || reference_ + 1 == newest) return matches;
    reference_ = (reference_ + newest) / 2;
    next_attempt_residual_ = 0;
  }
}

std::optional<Start> Starter::Offer(Map& map, ViewId view) {
  if (map.views[view].features.keypoints.size() < kMinPairMatches) {
    Note(StartObstacle::kNoFeatures);
    return std::nullopt;
  }
  frames_.push_back(view);
  if (frames_.size() == 1) return std::nullopt;
  const size_t newest = frames_.size() - 1;
  std::vector<Match> matches = MatchNewest(map);
  if (matches.size() < kMinPairMatches) {
    Note(StartObstacle::kNoOverlap);
    reference_ = newest;
    return std::nullopt;
  }

  const RotationFit fit =
      FitRotation(ToRayPairs(map.views[frames_[reference_]].features, map.views[view].features,
                             Strongest(matches), map.camera),
                  options_.guessed_camera);
  if (fit.residual < kMinRotationResidual) {
    Note(fit.motion < 2 * kMinRotationResidual ? StartObstacle::kStill
                                               : StartObstacle::kNoParallax);
    if (std::abs(fit.motion - last_motion_) > kMinRotationResidual) {
      last_motion_ = fit.motion;
    } else {
      KeepStrongest(map.views[view].features);
      frames_.pop_back();
    }
    return std::nullopt;
  }
  if (fit.residual > widest_residual_) {
    widest_residual_ = fit.residual;
    widest_pair_ = {reference_, newest};
  }
  if (frames_.size() < 3 || fit.residual < next_attempt_residual_) return std::nullopt;
  next_attempt_residual_ = fit.residual;
  return Attempt(map, reference_, newest, std::move(matches), ParallaxNeeded(map));
}

std::optional<Start> Starter::LastChance(const Map& map) {
  if (widest_residual_ == 0) return std::nullopt;
  const auto [first, second] = widest_pair_;
  return Attempt(map, first, second, MatchViews(map, frames_[first], frames_[second]),
                 kLastChanceParallaxDeg);
}

Witness Starter::FindWitness(const Map& map, size_t first, size_t second,
                             std::span<const Match> matches) const {
  if (first == 0 && second == 1 && frames_.size() == 2) return {};
  size_t third = (first + second) / 2;
  if (third == first) third = first > 0 ? first - 1 : second + 1;
  Witness witness{&map.views[frames_[third]].features, std::vector<int>(matches.size(), kNone)};
  for (const auto& [side, end] :
       {std::pair(first, &Match::first), std::pair(second, &Match::second)}) {
    std::vector<Descriptor> matched;
    for (const Match& match : matches)
      matched.push_back(map.views[frames_[side]].features.descriptors[match.*end]);
    for (const Match& match :
         MatchDescriptors(matched, StrongDescriptors(map.views[frames_[third]]))) {
      witness.keypoints[match.first] = match.second;
    }
  }
  return witness;
}

std::optional<Start> Starter::Attempt(const Map& map, size_t first, size_t second,
                                      std::vector<Match> matches, double min_parallax_deg) {
  const std::span<const Match> sample = Strongest(matches);
  const std::optional<TwoViewPose> pose =
      SolveTwoViews(map.views[frames_[first]].features, map.views[frames_[second]].features, sample,
                    FindWitness(map, first, second, sample), map.camera, options_.seed);
  if (!pose ||
      pose->inliers < std::max<int>(kMinPairMatches * 3 / 4, static_cast<int>(sample.size()) / 3)) {
    Note(StartObstacle::kNoOverlap);
    reference_ = std::max(reference_, (first + second + 1) / 2);
    next_attempt_residual_ = widest_residual_ = 0;
    return std::nullopt;
  }
  VLOG(1) << "start from " << frames_[first] << " and " << frames_[second] << ": " << pose->inliers
          << " inliers, parallax " << pose->parallax_deg << (pose->ambiguous ? ", ambiguous" : "");
  if (pose->parallax_deg < min_parallax_deg || pose->ambiguous) {
    Note(pose->parallax_deg < min_parallax_deg ? StartObstacle::kNoParallax
                                               : StartObstacle::kAmbiguous);
    // The residual grows in step with the parallax, so an earlier attempt would be wasted.
    next_attempt_residual_ *= std::clamp(min_parallax_deg / pose->parallax_deg, 1.1, 2.5);
    return std::nullopt;
  }
  return Start{frames_[first], frames_[second], pose->second_from_first, std::move(matches)};
}

}  // namespace ekfsfm
