#pragma once

#include "sfm/audit/auditor.h"
#include "sfm/loops/loop_closer.h"

namespace ekfsfm {

// Decides which segments belong together, and how. One keyframe may fit a look-alike, so every way
// to join two is weighed by all their keyframes, and against the other ways.
class SegmentJoiner {
 public:
  SegmentJoiner(const Map& map, const PlaceIndex& places, const LoopCloser& loops, Auditor& auditor,
                const LoopOptions::Joins& options, const EvidenceOptions& evidence)
      : map_(map),
        places_(places),
        loops_(loops),
        auditor_(auditor),
        options_(options),
        evidence_(evidence) {}

  // For a join that turns up while frames still come. One that fails has its chance at the end.
  [[nodiscard]] bool IsConvincing(const Loop& join);

  // The best join between this segment and any other, if one is beyond doubt.
  [[nodiscard]] std::optional<Loop> BestJoin(int segment);

 private:
  struct Way {
    Loop join;
    // The cells for it, less those against.
    int weight = 0;
    int witnesses = 0;
    bool is_confirmed = false;
  };

  [[nodiscard]] std::vector<ViewId> CandidatesFor(ViewId keyframe) const;
  [[nodiscard]] std::vector<Loop> FindJoins(int segment) const;

  [[nodiscard]] Way Weigh(const Loop& join);
  [[nodiscard]] bool AreTheSame(const Loop& one, const Loop& other) const;

  const Map& map_;
  const PlaceIndex& places_;
  const LoopCloser& loops_;
  Auditor& auditor_;
  LoopOptions::Joins options_;
  EvidenceOptions evidence_;
};

}  // namespace ekfsfm
