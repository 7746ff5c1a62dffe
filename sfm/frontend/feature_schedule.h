#pragma once

#include <mutex>
#include <vector>

namespace ekfsfm {

// Decides which frames get SIFT, the rest being followed by KLT. Each decision is made some frames
// ahead, so that other threads can extract in advance without their timing changing the result.
class FeatureSchedule {
 public:
  static constexpr int kHorizon = 6;

  // Safe from any thread. True for a frame that is not decided yet.
  [[nodiscard]] bool WantsFeatures(int frame) const;

  // The same for the frame that is being mapped, or for a later one.
  [[nodiscard]] bool WantsFeaturesAhead(int frames) const;

  // Call once after each frame. `motion` is how much of the way from one keyframe to the next the
  // camera now covers in a frame.
  void Advance(double motion);

 private:
  mutable std::mutex mutex_;
  std::vector<bool> wanted_ = std::vector<bool>(kHorizon, true);
  double progress_ = 0;
};

}  // namespace ekfsfm
