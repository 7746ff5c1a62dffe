#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace ekfsfm {

constexpr int kDescriptorSize = 128;
// With this length and entries under 128, a dot product fits 16 bits and suits signed 8-bit SIMD.
constexpr int kDescriptorNorm = 245;

// RootSIFT, scaled to kDescriptorNorm.
using Descriptor = std::array<std::uint8_t, kDescriptorSize>;
using Colour = std::array<std::uint8_t, 3>;  // Red, green, blue.

struct Keypoint {
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
  // A generous bound on the position's noise, in pixels. Real errors are about a third of it.
  float sigma = 1;
  Colour colour = {};

  [[nodiscard]] Eigen::Vector2d Pixel() const { return pixel.cast<double>(); }
};

// The strongest come first.
struct Features {
  std::vector<Keypoint> keypoints;
  std::vector<Descriptor> descriptors;
};

// Keypoint indices in two images.
struct Match {
  int first = 0;
  int second = 0;

  bool operator==(const Match&) const = default;
};

inline int SquaredDistance(const Descriptor& a, const Descriptor& b) {
  int sum = 0;
  for (int i = 0; i < kDescriptorSize; ++i) {
    const auto difference = static_cast<std::int16_t>(a[i] - b[i]);
    sum += difference * difference;
  }
  return sum;
}

// The SquaredDistance of descriptors whose unit vectors lie `distance` apart.
constexpr int SquaredDescriptorDistance(double distance) {
  return static_cast<int>(distance * distance * kDescriptorNorm * kDescriptorNorm);
}

}  // namespace ekfsfm
