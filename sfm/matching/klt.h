#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <optional>
#include <span>
#include <vector>

namespace ekfsfm {

struct KltOptions {
  // The side of the patch, in pixels.
  int window = 15;
  // How often the image is halved.
  int levels = 3;
  int max_iterations = 12;
  // Pixels by which tracking back may miss the start. Zero skips that check.
  double max_round_trip = 0;
};

// A grey image prepared for pyramidal Lucas-Kanade. It owns a copy of the pixels.
class KltImage {
 public:
  // Only the image that points are followed from needs gradients.
  enum class Role { kSource, kTarget };

  KltImage() = default;
  KltImage(const cv::Mat& grey, const KltOptions& options, Role role);

  [[nodiscard]] const std::vector<cv::Mat>& Pyramid() const { return pyramid_; }

 private:
  std::vector<cv::Mat> pyramid_;
};

struct KltTrack {
  Eigen::Vector2d from;
  // Where the search starts.
  Eigen::Vector2d guess;
};

// Where each point went, or nothing for one that was lost.
std::vector<std::optional<Eigen::Vector2d>> FollowPoints(const KltImage& from, const KltImage& to,
                                                         std::span<const KltTrack> tracks,
                                                         const KltOptions& options);

}  // namespace ekfsfm
