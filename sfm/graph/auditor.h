#pragma once

#include <functional>

#include "sfm/graph/evidence.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

struct AuditOptions {
  EvidenceOptions evidence = {};
  // After a cut, keyframes that share this many points stay together.
  int min_shared_points = 5;
  // Two keyframes are of one model if their pose and scale against each other are this certain, in
  // radians and depths, with the keypoints at their stated noise.
  double max_sigma = 0.05;
  // A non-keyframe's orientation must be this certain, given its points.
  double max_non_keyframe_sigma_deg = 0.5;
};

// Decides what is one model: the images must bear out every edge, and the covariance every tie.
class Auditor {
 public:
  Auditor(Map& map, const AuditOptions& options, MappingStatistics& statistics)
      : map_(map), options_(options), statistics_(statistics) {}

  // Cuts at the least credible edge, for as long as one is more likely false than true.
  void CutContradicted();
  // By the same measure, for an edge that would merge two submaps.
  [[nodiscard]] bool BearsOut(const KeyframePair& edge, const Similarity3& theirs_from_own);
  // The share of cells against a true step from one keyframe to the next.
  [[nodiscard]] double UsualShare();

  // These are in auditor_rigidity.cc.
  [[nodiscard]] bool IsRigid() const;
  // Parts each submap where its pose or scale is not determined. Whether there was such a place.
  bool CutUndetermined();
  void WithdrawLooseNonKeyframes();

 private:
  // What speaks for an edge before the images do.
  enum class Expectation { kInOrder, kNoOrder, kJump };

  // Above zero if the edge is more likely true. `parts` is dear, and gives the evidence of all the
  // keyframes on the two sides.
  [[nodiscard]] double Credibility(Expectation expectation, const Evidence& own,
                                   const std::function<Evidence()>& parts);
  // All that hangs on the submap's least credible edge, or nothing if every one holds.
  [[nodiscard]] std::vector<ViewId> WorstPart(int submap, EvidenceGatherer& near,
                                              EvidenceGatherer& far);
  // The largest first.
  [[nodiscard]] std::vector<std::vector<ViewId>> RigidParts(int submap) const;
  void Cut(std::span<const ViewId> part);

  Map& map_;
  AuditOptions options_;
  MappingStatistics& statistics_;
  double usual_share_ = 0;
  int views_at_usual_share_ = 0;
};

}  // namespace ekfsfm
