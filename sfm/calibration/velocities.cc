#include "sfm/calibration/velocities.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Five frames follow a hand's shake up to a fifth of the frame rate, and three only to a tenth.
constexpr int kFramesEachWay = 2;

// Whether the camera went smoothly from one frame to the next.
bool IsSmoothStep(const Map& map, ViewId from, ViewId to) {
  if (std::min(from, to) < 0 || std::max(from, to) >= std::ssize(map.views)) return false;
  const View& later = map.views[std::max(from, to)];
  return map.ShareAWorld(from, to) && !later.is_reordered && later.tie != Tie::kJump;
}

Rigid3 PoseNow(const Map& map, ViewId id, bool is_final) {
  const View& view = map.views[id];
  return view.keyframe || is_final ? view.CamFromWorld()
                                   : view.cam_from_parent * map.views[view.parent].CamFromWorld();
}

// The slope at the view of the polynomial through its pose and theirs.
Vector6d SlopeThrough(const Map& map, ViewId id, std::span<const ViewId> others, bool is_final) {
  const auto time_to = [&](ViewId other) { return map.views[other].time - map.views[id].time; };
  Vector6d slope = Vector6d::Zero();
  for (const ViewId one : others) {
    double weight = 1 / time_to(one);
    for (const ViewId other : others) {
      if (other != one) weight *= time_to(other) / (time_to(other) - time_to(one));
    }
    slope += weight * PoseDifference(PoseNow(map, one, is_final), PoseNow(map, id, is_final));
  }
  return slope;
}

}  // namespace

void UpdateVelocities(Map& map, std::span<const ViewId> views, bool is_final) {
  std::vector<ViewId> others;
  for (const ViewId id : views) {
    others.clear();
    for (int k = 1; k <= kFramesEachWay && IsSmoothStep(map, id - k + 1, id - k) &&
                    IsSmoothStep(map, id + k - 1, id + k);
         ++k)
      others.insert(others.end(), {id - k, id + k});
    for (const int way : {-1, 1}) {
      if (!is_final || !others.empty()) break;
      for (int k = way; std::abs(k) <= kFramesEachWay && IsSmoothStep(map, id + k - way, id + k);
           k += way)
        others.push_back(id + k);
    }
    if (others.empty()) continue;
    View& view = map.views[id];
    view.velocity = Sweep::Of(view.CamFromWorld(), SlopeThrough(map, id, others, is_final));
    if (!view.is_sweep_fitted) view.sweep = view.velocity * map.shutter.readout;
  }
}

bool LooksLikeVideo(const Map& map, int segment) {
  int all = 0;
  int followed = 0;
  for (const View& view : map.views) {
    all += view.segment == segment ? 1 : 0;
    followed += view.segment == segment && view.followed_from != kNone ? 1 : 0;
  }
  return 4 * followed > all;
}

double FrameInterval(const Map& map) {
  std::vector<double> intervals;
  for (size_t i = 1; i < map.views.size(); ++i)
    intervals.push_back(map.views[i].time - map.views[i - 1].time);
  return Median(intervals);
}

Shutter ShutterFromSkews(const Map& map, std::span<const ViewId> keyframes) {
  double along = 0;
  double speeds = 0;
  double skews = 0;
  int count = 0;
  for (const ViewId id : keyframes) {
    const View& view = map.views[id];
    if (!view.is_sweep_fitted) continue;
    along += view.sweep.skew.dot(view.velocity.skew);
    speeds += view.velocity.skew.squaredNorm();
    skews += view.sweep.skew.squaredNorm();
    ++count;
  }
  if (count < 2 || !(speeds > 0)) return {};
  const double readout = along / speeds;
  return {Shutter::Kind::kRolling, readout,
          std::sqrt(std::max(0.0, skews - readout * along) / (speeds * (count - 1)))};
}

}  // namespace ekfsfm
