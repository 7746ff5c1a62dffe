#include "pose/filter/point_noise.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace ekfsfm {
namespace {

constexpr int kRememberedSamples = 40;
constexpr double kMinPointVariance = 1e-3;
constexpr double kMaxPointVariance = 25;
constexpr size_t kSlotsPerSet = 8;
constexpr size_t kSlotsPerPoint = 8;
constexpr size_t kMinSlots = 4096;

}  // namespace

void PointNoise::Learn(double observed_variance) {
  // The starting value counts as half a sample.
  const double mean = variance + (observed_variance - variance) / (samples + 1.5);
  variance = static_cast<float>(std::clamp(mean, kMinPointVariance, kMaxPointVariance));
  if (samples < kRememberedSamples) ++samples;
  misses_in_a_row = 0;
}

void PointNoise::Miss() {
  // One miss is a wrong match and says nothing of the noise. A run means that the noise changed.
  constexpr int kRun = 4;
  if (++misses_in_a_row >= kRun) *this = {.variance = std::max(variance, 1.F)};
}

void PointNoisePool::Add(const PointNoise& noise) {
  if (noise.samples == 0) return;
  ++points_;
  samples_ += noise.samples;
  sum_ += noise.samples * static_cast<double>(noise.variance);
  squares_ += noise.samples * static_cast<double>(noise.variance) * noise.variance;
}

void PointNoisePool::Close() {
  // Variances that are far from alike are left alone: the mean would swamp the smallest.
  constexpr double kUnpooledWeight = 2;
  constexpr double kLeastSpread = 1e-3;
  if (points_ < 2) return;
  mean_ = sum_ / samples_;
  // A squared residual in two dimensions varies by as much as its mean.
  const double spread = squares_ / (samples_ * mean_ * mean_) - 1 - (points_ - 1) / samples_;
  weight_ = std::max(0.0, 1 / std::max(spread, kLeastSpread) - kUnpooledWeight);
}

void PointNoiseMemory::BeginFrame(size_t points) {
  ++frame_;
  const size_t wanted = std::bit_ceil(std::max(kMinSlots, kSlotsPerPoint * points));
  if (wanted <= slots_.size()) return;
  for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(wanted))) {
    if (slot.id >= 0) slots_[SlotFor(slot.id)] = slot;
  }
}

size_t PointNoiseMemory::SlotFor(std::int64_t id) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  const std::uint64_t hash = (static_cast<std::uint64_t>(id) * kGoldenRatio) >> 32;
  const size_t first = (hash * kSlotsPerSet) & (slots_.size() - 1);
  size_t oldest = first;
  for (size_t i = first; i < first + kSlotsPerSet; ++i) {
    if (slots_[i].id == id) return i;
    if (slots_[i].last_frame < slots_[oldest].last_frame) oldest = i;
  }
  return oldest;
}

PointNoise PointNoiseMemory::Find(std::int64_t id) const {
  if (id < 0 || slots_.empty()) return {};
  const Slot& slot = slots_[SlotFor(id)];
  return slot.id == id ? slot.noise : PointNoise{};
}

void PointNoiseMemory::Store(std::int64_t id, const PointNoise& noise) {
  if (id >= 0) slots_[SlotFor(id)] = {id, frame_, noise};
}

}  // namespace ekfsfm
