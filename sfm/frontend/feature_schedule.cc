#include "sfm/frontend/feature_schedule.h"

namespace ekfsfm {

bool FeatureSchedule::WantsFeatures(int frame) const {
  const std::scoped_lock lock(mutex_);
  return frame >= std::ssize(wanted_) || wanted_[frame];
}

bool FeatureSchedule::WantsFeaturesAhead(int frames) const {
  const std::scoped_lock lock(mutex_);
  return wanted_[wanted_.size() - kHorizon + frames];
}

void FeatureSchedule::Advance(double motion) {
  const std::scoped_lock lock(mutex_);
  progress_ += motion;
  // Take this frame if the next would overshoot by more.
  wanted_.push_back(progress_ + motion / 2 >= 1);
  if (wanted_.back()) progress_ = 0;
}

}  // namespace ekfsfm
