#pragma once

#include <set>

#include "sfm/graph/evidence.h"
#include "sfm/graph/pair_geometry.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

struct AuditOptions {
  EvidenceOptions evidence = {};

  // The two keyframes of an edge are confronted directly. Drift is no excuse there, so
  // it takes only a few cells against to show a look-alike: this many, this share, and this many
  // times the share that is usual in the capture.
  double min_cells_against_edge = 2;
  double look_alike_share = 0.1;
  double look_alike_factor = 3;
  // Their geometry as a pair is dear, and so many shared points leave no room for another.
  int points_beyond_doubt = 200;
  // A keyframe placed on fewer than this must also suit every view that it was paired with.
  int few_inliers = 60;

  // Keyframes that follow each other and share fewer points than this are related as a pair. The
  // model may be this far from the turn that they show, if they show it with so many inliers.
  int firm_shared_points = 15;
  double max_turn_from_pair_deg = 15;
  int min_pair_inliers = 40;

  // A keyframe that found under this share of the last one's points is confronted with it. So many
  // cells against, and twice as many as for, show a cut in the capture that fell on a look-alike.
  double suspicious_share_found = 0.25;
  int min_cells_against_step = 20;
  // A weak step in the capture's order is judged by so many keyframes on each side.
  size_t keyframes_around_step = 3;
  // Two parts continue each other if views up to so many frames apart are within this turn.
  int max_gap = 3;
  double max_turn_over_gap_deg = 75;
  // After a cut, keyframes that share this many points stay together.
  int min_shared_points = 5;
  // Views whose orientation is uncertain by this much more than that of the rest are not part of
  // their model. Drift alone adds far less from one view to the next. A view on so few points has
  // chosen them to fit its pose, and is often ten times further off than this says.
  double max_added_sigma_deg = 0.288;
  // The same for a non-keyframe, given its points.
  double max_non_keyframe_sigma_deg = 0.5;
};

// Decides which edges of a finished map are wrong, and undoes them.
class Auditor {
 public:
  Auditor(Map& map, PairGeometry& pairs, const AuditOptions& options, MappingStatistics& statistics)
      : map_(map), pairs_(pairs), options_(options), statistics_(statistics) {}

  [[nodiscard]] const AuditOptions& Options() const { return options_; }

  // Confronts all that hangs on each doubtful edge with the rest of its submap, and cuts off what
  // that contradicts. A relocalisation must even be confirmed.
  void CutContradicted();

  // For two keyframes that their submap has wrongly turned to each other. Either may be at fault,
  // so each is cut off at the nearest doubtful edge, unless most of the submap hangs on that.
  void CutBetween(ViewId one, ViewId other);

  // Cuts off what the final covariances show to be loose. Whether there was any.
  bool CutUncertain();

  // Whether keyframes that follow each other, one from each part, show another turn between them
  // than the parts' poses do.
  [[nodiscard]] bool OrderContradicts(std::span<const ViewId> own, std::span<const ViewId> theirs,
                                      const Similarity3& theirs_from_own = {});

  // Whether the two keyframes' own geometry speaks against how the model has them.
  [[nodiscard]] bool PairRefutes(const CovisibilityEdge& edge,
                                 const Similarity3& theirs_from_own = {});

  // By all the keyframes of two parts, or by the edge between them. It takes less for an edge that
  // the order leads one to expect.
  [[nodiscard]] bool ConfirmEdge(const Evidence& all, const Evidence& edge, bool is_expected) const;

  // Whether more speaks against an edge's two keyframes than against a true step here.
  [[nodiscard]] bool IsOnlyAlike(const Evidence& edge);

  // Whether the capture's order leads from one part into the other smoothly.
  [[nodiscard]] bool ContinuesThePath(std::span<const ViewId> own, std::span<const ViewId> theirs,
                                      const Similarity3& theirs_from_own = {}) const;

 private:
  // A cut moves nothing, so what was found before it still holds.
  struct Findings {
    EvidenceGatherer gatherer;
    // For single edges.
    EvidenceGatherer near;
    CovisibilityGraph edges;
    std::set<ViewId> sound_steps = {};
  };

  void Cut(std::span<const ViewId> part);
  // The less else speaks for an edge, the more the images must.
  [[nodiscard]] bool IsBorneOut(ViewId keyframe, const Evidence& evidence, const Evidence& edge,
                                std::span<const ViewId> part, std::span<const ViewId> rest);
  [[nodiscard]] bool IsFalseStep(ViewId keyframe) const;
  // Nothing if the edge of `part` at this keyframe holds. Else up to 1, for the surely wrong one.
  [[nodiscard]] std::optional<double> Doubt(ViewId keyframe, std::span<const ViewId> part,
                                            std::span<const ViewId> rest, Findings& findings);
  // The few keyframes of a part that are nearest to one of its own.
  [[nodiscard]] std::vector<ViewId> Around(ViewId keyframe, std::span<const ViewId> part) const;
  [[nodiscard]] std::vector<ViewId> LooseKeyframes(int submap) const;
  // The keyframe, and all that were placed from it.
  [[nodiscard]] std::vector<ViewId> HangingOn(ViewId keyframe) const;
  // The part of the submap that is contradicted most, or nothing.
  [[nodiscard]] std::vector<ViewId> WorstPart(int submap, Findings& findings);
  // A stretch of the capture that the model reaches only by relocalisations, and that the rest
  // speaks against. Its edges may each look fine, since its views vouch for one another.
  [[nodiscard]] std::vector<ViewId> StrayStretch(int submap, EvidenceGatherer& gatherer) const;

  Map& map_;
  PairGeometry& pairs_;
  AuditOptions options_;
  MappingStatistics& statistics_;
  double usual_share_ = 0;
  int views_at_usual_share_ = 0;
};

// For each view, the keyframe that the frame before it in the capture's order is, or follows.
std::vector<ViewId> KeyframesBefore(const Map& map);

// Two keyframes that follow each other, yet share hardly a point, lie on either side of a missing
// edge. This is their own geometry if they do, and if it is clear.
std::optional<TwoViewPose> PoseOfMissingEdge(const Map& map, PairGeometry& pairs, ViewId before,
                                             ViewId view, const AuditOptions& options);

// Under a focal length that is far off, photographs can start as the mirror image of the scene, and
// stay so once later views have found the right one. This shows the first `keyframes` of each start
// their unguided matches again. Those that are refuted lose their poses and any zoom of their own,
// so that they can be placed afresh. Whether there were any.
bool WithdrawBentStarts(Map& map, PairGeometry& pairs, size_t keyframes);

}  // namespace ekfsfm
