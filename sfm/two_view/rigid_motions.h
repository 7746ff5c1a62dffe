#pragma once

#include "sfm/two_view/pose_refinement.h"

namespace ekfsfm {

// Fewer matches than this are no object.
constexpr size_t kMatchesOfObject = 12;
// A match that is this many sigmas from where any still point could be has moved.
constexpr double kMinDynamicError = 4;

// The rotation alone that fits them best.
Rigid3 TurnOf(std::span<const BearingPair> matches);

// Matches that a turn of the camera alone explains, and that stand apart from the rest: a slice of
// a scene has as many beside it that fit only nearly.
struct StillPart {
  StillPart(std::span<const BearingPair> matches, std::uint32_t seed);

  // Far scenery turns as the scene does. The room around a turntable turns far less, if the camera
  // is nudged at all.
  [[nodiscard]] bool IsBackdropTo(const Rigid3& second_from_first) const;

  // By match.
  std::vector<bool> holds;
  size_t size = 0;
  double turn = 0;
};

// The mean squared distance of rays from their middle. A scene surrounds what moves in it.
double SpreadOf(std::span<const BearingPair> matches);

struct SceneMotion {
  PairFit fit;
  // By match: what it is on, if it goes with another motion than the scene's.
  std::vector<FeatureKind> kinds;
};

// The scene is the rigid motion that spans most of the image, short of a backdrop. Of two that span
// much the same, it is the one with more matches. The rest is as for FitRelativePose().
SceneMotion FindSceneMotion(std::span<const BearingPair> matches, std::span<const Rigid3> hints,
                            int max_iterations, std::uint32_t seed);

}  // namespace ekfsfm
