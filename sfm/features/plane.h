#pragma once

#include <cstdint>

namespace ekfsfm::sift {

// A grey level in 256ths. With one bit less, rounding would move faint keypoints.
using Shade = std::uint16_t;
// Between neighbouring levels of the pyramid, which never differ by half the range.
using Difference = std::int16_t;
constexpr int kShadesPerGreyLevel = 256;
// From black to white.
constexpr float kShadeRange = 255 * kShadesPerGreyLevel;

// One blurred image of the pyramid.
struct PlaneView {
  const Shade* pixels = nullptr;
  int width = 0;
  int height = 0;
  int stride = 0;
};

}  // namespace ekfsfm::sift
