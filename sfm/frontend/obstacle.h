#pragma once

namespace ekfsfm {

// Why a map could not be started, from the least promising cause to the most.
enum class StartObstacle {
  kTooFewFrames,
  kNoFeatures,
  kNoOverlap,
  kStill,
  kNoParallax,
  kAmbiguous,
  // Two given poses began a map, in which no point could be placed.
  kKnownPosesTooClose
};

}  // namespace ekfsfm
