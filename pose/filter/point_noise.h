#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace ekfsfm {

// What one point's own residuals say of its noise.
struct PointNoise {
  // Relative to the frame's overall noise level.
  float variance = 1;
  std::uint16_t samples = 0;
  std::uint16_t misses_in_a_row = 0;

  // An estimated variance makes the residual Student-t, with tails that thin as samples arrive.
  [[nodiscard]] double DegreesOfFreedom() const { return 4 + 1.5 * samples; }

  void Learn(double observed_variance);
  void Miss();
};

// Learned variances differ by chance too. This finds how much they differ beyond that, and draws
// them together where they do not: an empirical Bayes estimate.
class PointNoisePool {
 public:
  void Add(const PointNoise& noise);
  // After the last Add().
  void Close();

  [[nodiscard]] double VarianceOf(const PointNoise& noise) const {
    if (noise.samples == 0 || weight_ == 0) return noise.variance;
    return mean_ + (noise.variance - mean_) * noise.samples / (noise.samples + weight_);
  }

 private:
  // Sums over the points, of which all but the first are weighted by the samples.
  double points_ = 0;
  double samples_ = 0;
  double sum_ = 0;
  double squares_ = 0;
  double mean_ = 1;
  // How many samples the mean counts as.
  double weight_ = 0;
};

// A cache of PointNoise by id, sized by the largest frame. The longest-unseen points make room.
class PointNoiseMemory {
 public:
  // Allocates only for a frame larger than any before.
  void BeginFrame(size_t points);

  [[nodiscard]] PointNoise Find(std::int64_t id) const;
  void Store(std::int64_t id, const PointNoise& noise);

  [[nodiscard]] size_t Capacity() const { return slots_.size(); }

 private:
  struct Slot {
    std::int64_t id = -1;
    std::int64_t last_frame = -1;
    PointNoise noise;
  };

  // The slot that holds `id`, or else the one to give up for it.
  [[nodiscard]] size_t SlotFor(std::int64_t id) const;

  std::vector<Slot> slots_;
  std::int64_t frame_ = 0;
};

}  // namespace ekfsfm
