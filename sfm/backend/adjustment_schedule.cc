#include "sfm/backend/adjustment_schedule.h"

namespace ekfsfm {

Adjustment AdjustmentSchedule::Next(size_t keyframes, bool start_was_given, Haste haste,
                                    bool is_rig_unknown) {
  const bool is_starting = keyframes <= options_.start_keyframes && !start_was_given;
  const bool has_grown = static_cast<double>(keyframes) >=
                         options_.calibration_growth * static_cast<double>(keyframes_when_whole_);
  if (is_starting || ((options_.estimate_camera || (is_rig_unknown && options_.enabled)) &&
                      has_grown && HasTimeForWhole(keyframes, haste))) {
    keyframes_when_whole_ = keyframes;
    return Adjustment::kWholeSubmap;
  }
  return options_.enabled ? Adjustment::kNeighbourhood : Adjustment::kNothing;
}

}  // namespace ekfsfm
