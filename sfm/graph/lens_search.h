#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Two views by one camera, and some of their unguided matches.
struct MatchedPixels {
  static MatchedPixels Of(const Image& first, const Image& second, std::span<const Match> matches);

  std::vector<std::pair<Keypoint, Keypoint>> matches;
};

// Of the group's pairs, a few from all over the capture in which the image moves far.
std::vector<MatchedPixels> TellingPairs(const Map& map, int group);

struct LensFit {
  Camera camera;
  // The negative logarithm of its odds, by the pairs and the group's prior, up to a constant.
  double cost = 0;
};

// With each pair at the pose that suits it best under this camera.
LensFit FitOfLens(std::span<const MatchedPixels> pairs, const CameraGroup& group,
                  const Camera& camera, std::uint32_t seed);

// The focal length and distortion under which the pairs are explained best together. With
// `may_change_lens`, a fisheye and a whole sphere are tried too.
LensFit FindLens(std::span<const MatchedPixels> pairs, const CameraGroup& group,
                 bool may_change_lens, std::uint32_t seed);

}  // namespace ekfsfm
