// What the final covariances say of a view.

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {

std::vector<ViewId> Auditor::LooseKeyframes(int submap) const {
  std::vector<std::pair<double, ViewId>> ranked;
  for (const ViewId id : map_.KeyframesOf(submap)) {
    // The bundle adjustment holds a view with so few points, and says nothing of it.
    const bool is_held =
        !map_.FrameOf(id).known && std::ssize(map_.MatchesOf(id)) <= options_.min_shared_points;
    ranked.emplace_back(
        is_held ? std::numeric_limits<double>::infinity() : map_.OwnOrientationVariance(id), id);
  }
  std::ranges::sort(ranked);
  std::vector<ViewId> loose;
  double last = 0;
  for (const auto& [variance, id] : ranked) {
    if (!loose.empty() || variance - last > Square(Radians(options_.max_added_sigma_deg)))
      loose.push_back(id);
    last = variance;
  }
  return loose;
}

bool Auditor::CutUncertain() {
  bool has_cut = false;
  for (const int submap : map_.SubmapsBySize()) {
    const std::vector<ViewId> loose = LooseKeyframes(submap);
    if (loose.empty()) continue;
    VLOG(1) << "cut off " << loose.size() << " uncertain keyframes, from " << loose[0];
    if (loose.size() < map_.KeyframesOf(submap).size()) {
      map_.CutOff(loose, options_.min_shared_points);
    } else {
      for (const ViewId keyframe : loose) map_.Withdraw(keyframe);
    }
    ++statistics_.cuts;
    has_cut = true;
  }
  for (ViewId id = 0; !has_cut && id < map_.ViewCount(); ++id) {
    const Frame& frame = map_.FrameOf(id);
    if (frame.parent != kNone &&
        frame.uncertainty.OrientationVariance() -
                map_.FrameOf(frame.parent).uncertainty.OrientationVariance() >
            Square(Radians(options_.max_non_keyframe_sigma_deg)))
      map_.Withdraw(id);
  }
  return has_cut;
}

}  // namespace ekfsfm
