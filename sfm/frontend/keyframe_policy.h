#pragma once

#include "sfm/frontend/view_filter.h"

namespace ekfsfm {

struct KeyframeOptions {
  // Keyframes aim to be one step apart. A step is this angle as seen from the scene, or a turn by
  // this share of the field of view.
  double step_parallax_deg = 3.5;
  double step_turn = 0.12;
  // A wider lens keeps things in view for longer, but distorts them as it turns.
  double max_field_deg = 110;
  // A keyframe stands in for a view within this many steps,
  double max_stand_in_steps = 0.5;
  // if it sees over this share of the view's points,
  double min_share_of_view = 1.0 / 3;
  // and the view has over this share of its count. With less, the map is slipping away.
  double min_share_of_keyframe = 1.0 / 3;
  // Close keyframes look alike, so those that serve as places are more steps apart than this.
  double steps_per_place = 1.4;
  // Even a still camera counts as moving this much a frame, because light and scenes change.
  double min_steps_per_frame = 1.0 / 15;
};

// Decides which views become keyframes, and which keyframes become places in the index.
class KeyframePolicy {
 public:
  KeyframePolicy(const Map& map, const KeyframeOptions& options) : map_(map), options_(options) {}

  // A keyframe from much the same place, which makes it needless for this view to be one.
  [[nodiscard]] std::optional<ViewId> StandIn(const Registration& registration) const;

  [[nodiscard]] bool IsNewPlace(const Registration& keyframe, ViewId last_place) const;

  // How fast the camera moved into the newest view. One step if that is not known.
  [[nodiscard]] double StepsPerFrame() const;

  [[nodiscard]] double StepsBetween(const Rigid3& one, const Image& other, double depth) const;

 private:
  const Map& map_;
  KeyframeOptions options_;
};

}  // namespace ekfsfm
