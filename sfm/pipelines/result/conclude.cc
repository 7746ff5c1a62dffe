#include "sfm/pipelines/result/conclude.h"

#include "sfm/pipelines/result/messages.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

Conclusion Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options) {
  Conclusion conclusion;
  Reconstruction& result = conclusion.result;
  std::vector<ExcludedFeatures> exclusions;
  std::vector<WeakTie> weak_ties;
  RunBoth([&] { result = Export(map, options.points); },
          [&] {
            exclusions = FindExcludedFeatures(map, options.diagnosis);
            weak_ties = FindWeakTies(map, options.weak_ties);
          });
  for (ViewId i = 0; i < map.ViewCount(); ++i) {
    if (map.IsRegistered(i)) continue;
    const Unplaced reason = WhyUnplaced(map, i, options.diagnosis);
    result.frames[i].reason = Describe(reason);
    conclusion.frames_without_texture += reason == Unplaced::kTooFewFeatures ? 1 : 0;
  }
  if (result.models.empty() || result.models[0].points.empty()) {
    result.failure = Describe(conclusion.obstacle.emplace(
        result.models.empty() ? obstacle : StartObstacle::kKnownPosesTooClose));
    result.models.clear();
    for (ReconstructedFrame& frame : result.frames) frame.model = -1;
    return conclusion;
  }
  const Doubts doubts = Diagnose(map, result, options.diagnosis);
  conclusion.has_loose_orientations = doubts.worst_orientation_sigma_deg.has_value();
  result.warnings = Describe(doubts, result);
  for (const ExcludedFeatures& excluded : exclusions) {
    result.warnings.push_back(Describe(excluded));
    if (excluded.kind == FeatureKind::kDynamic) conclusion.dynamic_share = excluded.share;
  }
  result.weak_ties = std::move(weak_ties);
  return conclusion;
}

}  // namespace ekfsfm
