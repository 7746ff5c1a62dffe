// Whether the filter's model needs a second opinion.

#include <glog/logging.h>

#include "sfm/backend/panorama/panorama.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {
namespace {

// Whether many keyframes have neither of their neighbours in the order among the most covisible.
bool LooksOutOfOrder(const Map& map, int submap) {
  constexpr size_t kMostCovisible = 3;
  const std::vector<ViewId> keyframes = map.LeadsAmong(map.KeyframesOf(submap));
  size_t astray = 0;
  for (size_t i = 1; i + 1 < keyframes.size(); ++i) {
    const std::vector<ViewId> near = map.Neighbourhood(
        keyframes[i], (kMostCovisible + 1) * map.MountedWith(keyframes[i]).size() - 1);
    astray +=
        std::ranges::count(near, keyframes[i - 1]) + std::ranges::count(near, keyframes[i + 1]) == 0
            ? 1
            : 0;
  }
  return 4 * astray > keyframes.size();
}

}  // namespace

bool Pipeline::IsInDoubt() {
  if (!options_.refinement.enabled) return false;
  const TimeInto timer(statistics_.seconds.loops);
  backend_->graph.VerifyAll();
  const auto is_open = [&](const char* cause, bool holds) {
    VLOG_IF(1, holds) << "the model is in doubt: " << cause;
    return holds;
  };
  const std::vector<int> submaps = map_.SubmapsBySize();
  return is_open("it is not whole",
                 submaps.size() != 1 || !std::ranges::all_of(map_.Frames(),
                                                             [](const Frame& frame) {
                                                               return frame.IsRegistered() ||
                                                                      frame.lead != kNone;
                                                             })) ||
         is_open("it looks out of order",
                 options_.order == Order::kAny || LooksOutOfOrder(map_, submaps[0])) ||
         is_open("a camera is unknown",
                 std::ranges::any_of(map_.Cameras(),
                                     [](const auto& group) { return group.free.any(); })) ||
         is_open("it mostly turns",
                 IsPanorama(map_, map_.KeyframesOf(submaps[0]), options_.refinement.panorama)) ||
         is_open("it has weak ties", !FindWeakTies(map_, options_.result.weak_ties).empty()) ||
         is_open("a pair refutes it", backend_->graph.RefutesMap()) ||
         is_open("it is not rigid", !backend_->auditor.IsRigid());
}

}  // namespace ekfsfm
