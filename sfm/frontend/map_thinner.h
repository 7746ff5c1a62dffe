#pragma once

#include <deque>

#include "sfm/frontend/keyframe_policy.h"
#include "sfm/graph/pair_geometry.h"

namespace ekfsfm {

struct ThinningOptions {
  // The newest keyframes stay whole for as long as they hold at most so many features together.
  // So do the newest frames without a pose.
  size_t whole_features = 900'000;
  // An older keyframe keeps the points that earlier ones see. It adds enough to share this many
  // with later ones.
  size_t points_ahead = 150;
  // It stops being a keyframe, unless it is a place, if so many points lead past it.
  size_t points_past_redundant = 100;
  // Only in video: the frame before is within so many steps, and so many on either side have firm
  // edges. Wide steps, doubtful edges and the ends of a submap need all their features.
  double max_steps = 1.5;
  int firm_frames = 5;
  // So do so many frames at each end of a chunk, which its neighbours will be merged by.
  int whole_ends = 0;
  // What an older frame without a pose keeps.
  size_t features_of_lost = 200;
};

// Decides what old views no longer need, so that a long video's map stays small.
class MapThinner {
 public:
  MapThinner(Map& map, const KeyframePolicy& keyframes, PairGeometry& pairs,
             const ThinningOptions& options)
      : map_(map), keyframes_(keyframes), pairs_(pairs), options_(options) {}

  // For a new keyframe, once the map has done with it. True if every PointId has changed.
  bool AfterKeyframe(ViewId keyframe);

  // For a new frame without a pose. `spared` is one that may yet begin a submap.
  void AfterLost(ViewId view, ViewId spared);

 private:
  // Views that are whole, oldest first, with how many features they came with.
  class Window {
   public:
    void Add(ViewId view, size_t features);
    // The oldest, if there are more features than that.
    std::optional<ViewId> TakeOver(size_t features);

   private:
    std::deque<std::pair<ViewId, size_t>> views_;
    size_t features_ = 0;
  };

  [[nodiscard]] bool IsInSteadyVideo(ViewId keyframe) const;
  [[nodiscard]] bool IsRedundant(ViewId keyframe) const;
  void Thin(ViewId keyframe);

  Map& map_;
  const KeyframePolicy& keyframes_;
  PairGeometry& pairs_;
  ThinningOptions options_;
  Window whole_keyframes_;
  Window whole_lost_;
  // The first view that has not been looked at.
  ViewId next_ = 0;
  std::int64_t points_after_drop_ = 0;
  bool has_thinned_ = false;
};

}  // namespace ekfsfm
