#pragma once

#include "sfm/backend/loops/loop_closer.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {

// Decides which submaps belong together, and how. One keyframe may fit a look-alike, so every way
// to merge two is weighed by all their keyframes, and against the other ways.
class SubmapMerger {
 public:
  SubmapMerger(const Map& map, const PlaceIndex& places, const LoopCloser& loops, Auditor& auditor,
               const LoopOptions::Merges& options)
      : map_(map), places_(places), loops_(loops), auditor_(auditor), options_(options) {}

  // For a merge that turns up while frames still come. One that fails, or whose keyframe fits
  // another place nearly as well, has its chance at the end.
  [[nodiscard]] bool IsConvincing(const Loop& merge);

  // The best merge between this submap and any other, if one is beyond doubt.
  [[nodiscard]] std::optional<Loop> BestMerge(int submap);

 private:
  struct Way {
    Loop merge;
    // The cells for it, less those against.
    double weight = 0;
    int witnesses = 0;
    bool is_confirmed = false;
  };

  [[nodiscard]] std::vector<ViewId> CandidatesFor(ViewId keyframe) const;
  [[nodiscard]] std::vector<Loop> FindMerges(int submap) const;

  // Of merges that are the same way, the one with most points first.
  [[nodiscard]] Way Weigh(std::span<const Loop> same);
  // Whether they put the second one's keyframe at the same pose.
  [[nodiscard]] bool Agree(const Loop& one, const Loop& other,
                           const PoseTolerance& tolerance) const;

  // Whether they cannot both be right.
  [[nodiscard]] bool Contradict(const Loop& one, const Loop& other) const;

  const Map& map_;
  const PlaceIndex& places_;
  const LoopCloser& loops_;
  Auditor& auditor_;
  LoopOptions::Merges options_;
};

}  // namespace ekfsfm
