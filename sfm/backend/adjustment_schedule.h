#pragma once

#include "sfm/backend/refinement_options.h"

namespace ekfsfm {

enum class Adjustment { kNothing, kNeighbourhood, kWholeSubmap };

// Whether frames are waiting while a bundle adjustment runs.
enum class Haste { kNone, kLive };

// Decides how much of the map is adjusted after a new keyframe, and so when the camera is refined.
class AdjustmentSchedule {
 public:
  explicit AdjustmentSchedule(const RefinementOptions& options) : options_(options) {}

  // `keyframes` is how many its submap has now. A start from given poses has no error to remove.
  Adjustment Next(size_t keyframes, bool start_was_given, Haste haste = Haste::kNone,
                  bool is_rig_unknown = false);

  [[nodiscard]] bool HasTimeForWhole(size_t keyframes, Haste haste) const {
    return haste == Haste::kNone || keyframes <= options_.max_whole_when_live;
  }

 private:
  RefinementOptions options_;
  size_t keyframes_when_whole_ = 0;
};

}  // namespace ekfsfm
