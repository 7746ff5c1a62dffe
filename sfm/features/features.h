#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace ekfsfm {

constexpr int kDescriptorSize = 128;
// With this length and entries under 128, a dot product fits 16 bits and suits signed 8-bit SIMD.
constexpr int kDescriptorNorm = 245;

// RootSIFT, scaled to kDescriptorNorm. Aligned, it takes two cache lines and not three.
struct alignas(64) Descriptor : std::array<std::uint8_t, kDescriptorSize> {};
using Colour = std::array<std::uint8_t, 3>;  // Red, green, blue.

// What a keypoint lies on, if not on the scene. Such a one makes no point.
enum class FeatureKind : std::uint8_t { kScene, kStaticOverlay, kDynamic };

// A long blob is placed better across than along. This is how much, and which way.
class Elongation {
 public:
  Elongation() = default;
  // From a symmetric, definite matrix that grows with the precision. Its size does not matter.
  explicit Elongation(const Eigen::Matrix2f& sharpness)
      : straight_(Packed((sharpness(0, 0) - sharpness(1, 1)) / sharpness.trace())),
        diagonal_(Packed(2 * sharpness(0, 1) / sharpness.trace())) {}

  // Makes a position's error equally large in all directions. Its trace is 2.
  [[nodiscard]] Eigen::Matrix2d Evening() const {
    return (Eigen::Matrix2d() << 1 + Straight(), Diagonal(), Diagonal(), 1 - Straight()).finished();
  }
  [[nodiscard]] double Straight() const { return straight_ * kStep; }
  [[nodiscard]] double Diagonal() const { return diagonal_ * kStep; }

 private:
  static constexpr double kStep = 1.0 / 127;

  static std::int8_t Packed(float share) {
    return static_cast<std::int8_t>(std::lrint(share / kStep));
  }

  std::int8_t straight_ = 0;
  std::int8_t diagonal_ = 0;
};

struct Keypoint {
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
  // A generous bound on the position's noise, in pixels. Real errors are about a third of it.
  float sigma = 1;
  Colour colour = {};
  FeatureKind kind = FeatureKind::kScene;
  Elongation elongation = {};

  [[nodiscard]] Eigen::Vector2d Pixel() const { return pixel.cast<double>(); }
};

// The strongest come first.
struct Features {
  std::vector<Keypoint> keypoints;
  std::vector<Descriptor> descriptors;
};

// The first of features, or of their matches, which come strongest first.
template <typename Item>
std::span<const Item> Strongest(const std::vector<Item>& items, size_t count) {
  return std::span(items).first(std::min(items.size(), count));
}

inline Features Strongest(const Features& features, size_t count) {
  const auto keypoints = Strongest(features.keypoints, count);
  const auto descriptors = Strongest(features.descriptors, count);
  return {{keypoints.begin(), keypoints.end()}, {descriptors.begin(), descriptors.end()}};
}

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
