#pragma once

#include "sfm/audit/evidence.h"
#include "sfm/mapping_statistics.h"
#include "sfm/matching/pair_geometry.h"

namespace ekfsfm {

struct AuditOptions {
  EvidenceOptions evidence = {};
  // A Tie::kGuess needs so many cells for it, and at most this share against.
  int min_cells_for_guess = 3;
  double share_against_guess = 0.6;

  // Keyframes that follow each other and share fewer points than this are related as a pair. The
  // model may be this far from the turn that they show, if they show it with so many inliers.
  int firm_shared_points = 15;
  double max_turn_from_pair_deg = 30;
  int min_pair_inliers = 40;

  // A keyframe that found under this share of the last one's points is confronted with it. So many
  // cells against, and twice as many as for, show a cut in the capture that fell on a look-alike.
  double suspicious_share_found = 0.25;
  int min_cells_against_step = 20;
  // Two parts continue each other if views up to so many frames apart are within this turn.
  int max_gap = 3;
  double max_turn_over_gap_deg = 75;
  // After a cut, keyframes that share this many points stay together.
  int min_shared_points = 5;
  // Views whose orientation is uncertain by this much more than that of the rest are not part of
  // their model. Drift alone adds far less from one view to the next.
  double max_added_sigma_deg = 1;
};

// Decides which ties of a finished map are wrong, and undoes them.
class Auditor {
 public:
  Auditor(Map& map, PairGeometry& pairs, const AuditOptions& options, MappingStatistics& statistics)
      : map_(map), pairs_(pairs), options_(options), statistics_(statistics) {}

  // Confronts all that hangs on each doubtful tie with the rest of its segment, and cuts off what
  // that contradicts. A jump must even be confirmed.
  void CutContradicted();

  // Cuts off what the final covariances show to be loose. Whether there was any.
  bool CutUncertain();

  // Whether keyframes that follow each other, one from each part, show another turn between them
  // than the parts' poses do.
  [[nodiscard]] bool OrderContradicts(std::span<const ViewId> own, std::span<const ViewId> theirs,
                                      const Similarity3& theirs_from_own = {});

  // Whether the capture's order leads from one part into the other without a jump.
  [[nodiscard]] bool ContinuesThePath(std::span<const ViewId> own, std::span<const ViewId> theirs,
                                      const Similarity3& theirs_from_own = {}) const;

 private:
  // The less else speaks for a tie, the more the images must.
  [[nodiscard]] bool IsBorneOut(Tie tie, const Evidence& evidence, std::span<const ViewId> part,
                                std::span<const ViewId> rest) const;
  [[nodiscard]] bool IsFalseStep(ViewId keyframe) const;
  [[nodiscard]] std::vector<ViewId> LooseKeyframes(int segment) const;
  // The keyframe, and all that were placed from it.
  [[nodiscard]] std::vector<ViewId> HangingOn(ViewId keyframe) const;
  // The part of the segment that is contradicted most, or nothing.
  [[nodiscard]] std::vector<ViewId> WorstPart(int segment);
  // A stretch of the capture that the model reaches only by jumps, and that the rest speaks
  // against. Its ties may each look fine, since its views vouch for one another.
  [[nodiscard]] std::vector<ViewId> StrayStretch(int segment) const;

  Map& map_;
  PairGeometry& pairs_;
  AuditOptions options_;

  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
