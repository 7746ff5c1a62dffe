#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <optional>
#include <span>
#include <vector>

namespace ekfsfm {

struct KltOptions {
  // The side of the patch, in pixels. Odd, and at most 29.
  int window = 15;
  // How often the image is halved.
  int levels = 3;
  int max_iterations = 12;
  // Pixels by which tracking back may miss the start. Zero skips that check.
  double max_round_trip = 0;
};

// A grey image's pyramid. Its first level shares the image's pixels.
class KltImage {
 public:
  KltImage() = default;
  // `grey` has been halved so often already. Positions are still in the pixels that it had before.
  KltImage(const cv::Mat& grey, int levels, int halvings = 0);

  [[nodiscard]] int Levels() const { return static_cast<int>(pyramid_.size()) - 1; }
  [[nodiscard]] const cv::Mat& Level(int level) const { return pyramid_[level]; }
  [[nodiscard]] Eigen::Vector2d ToLevel(const Eigen::Vector2d& pixel, int level) const {
    return (pixel.array() + 0.5) / (1 << (halvings_ + level)) - 0.5;
  }
  [[nodiscard]] Eigen::Vector2d FromLevel(const Eigen::Vector2d& pixel, int level) const {
    return (pixel.array() + 0.5) * (1 << (halvings_ + level)) - 0.5;
  }

 private:
  std::vector<cv::Mat> pyramid_;
  int halvings_ = 0;
};

// The patch around a point at each level, ready to be sought in any number of other images by
// pyramidal Lucas-Kanade. It does not need the image that it came from.
class KltPatch {
 public:
  KltPatch(const KltImage& image, const Eigen::Vector2d& pixel, const KltOptions& options);

  // Searches from `guess`, on all the levels that both have. Nothing if the point is lost.
  [[nodiscard]] std::optional<Eigen::Vector2d> FindIn(const KltImage& image,
                                                      Eigen::Vector2d guess) const;

 private:
  struct Level {
    // The gradients times the patch itself, summed.
    Eigen::Vector2d own = Eigen::Vector2d::Zero();
    // From a change of that sum to a shift. Zero if the patch is too plain to follow.
    Eigen::Matrix2d inverse = Eigen::Matrix2d::Zero();
  };

  // Both take a position in that level's pixels.
  void Prepare(const cv::Mat& grey, int level, const Eigen::Vector2d& centre);
  [[nodiscard]] std::optional<Eigen::Vector2d> Align(const cv::Mat& grey, int level,
                                                     Eigen::Vector2d centre) const;

  int window_;
  int max_iterations_;
  std::vector<Level> levels_;
  // For each level, all those along x and then all those along y.
  std::vector<std::int16_t> gradients_;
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
