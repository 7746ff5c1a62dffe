#include "sfm/pipelines/result/conclude.h"

#include "sfm/pipelines/result/messages.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

Reconstruction Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options) {
  Reconstruction result;
  std::vector<ExcludedFeatures> exclusions;
  std::vector<WeakTie> weak_ties;
  RunBoth([&] { result = Export(map, options.points); },
          [&] {
            exclusions = FindExcludedFeatures(map, options.diagnosis);
            weak_ties = FindWeakTies(map, options.weak_ties);
          });
  for (ViewId i = 0; i < map.ViewCount(); ++i) {
    if (!map.IsRegistered(i))
      result.frames[i].reason = Describe(WhyUnplaced(map, i, options.diagnosis));
  }
  if (result.models.empty() || result.models[0].points.empty()) {
    result.failure =
        Describe(result.models.empty() ? obstacle : StartObstacle::kKnownPosesTooClose);
    result.models.clear();
    for (ReconstructedFrame& frame : result.frames) frame.model = -1;
    return result;
  }
  result.warnings = Describe(Diagnose(map, result, options.diagnosis), result);
  for (const ExcludedFeatures& excluded : exclusions) result.warnings.push_back(Describe(excluded));
  result.weak_ties = std::move(weak_ties);
  return result;
}

}  // namespace ekfsfm
