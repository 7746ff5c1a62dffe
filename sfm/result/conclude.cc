#include "sfm/result/conclude.h"

#include "sfm/parallel.h"
#include "sfm/result/messages.h"

namespace ekfsfm {

Reconstruction Conclude(const Map& map, StartObstacle obstacle, const ResultOptions& options) {
  Reconstruction result;
  std::vector<Intrusion> intrusions;
  std::vector<WeakTie> weak_ties;
  RunBoth([&] { result = Export(map, options.points); },
          [&] {
            intrusions = FindIntrusions(map, options.diagnosis);
            weak_ties = FindWeakTies(map, options.weak_ties);
          });
  for (ViewId i = 0; i < map.ViewCount(); ++i) {
    if (!map.FrameOf(i).IsRegistered())
      result.frames[i].reason = Describe(WhyUnplaced(map, i, options.diagnosis));
  }
  if (result.models.empty()) {
    result.failure = Describe(obstacle);
  } else if (result.models[0].points.empty()) {
    result.failure = Describe(StartObstacle::kKnownPosesTooClose);
    result.models.clear();
    for (ReconstructedFrame& frame : result.frames) frame.model = -1;
  } else {
    result.warnings = Describe(Diagnose(map, result, options.diagnosis), result);
    for (const Intrusion& intrusion : intrusions) result.warnings.push_back(Describe(intrusion));
    result.weak_ties = std::move(weak_ties);
  }
  return result;
}

}  // namespace ekfsfm
