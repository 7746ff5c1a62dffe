#include "sfm/backend/calibration/velocities.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Five frames follow a hand's shake up to a fifth of the frame rate, and three only to a tenth.
constexpr int kFramesEachWay = 2;

// The view so many instants later, or kNone.
ViewId Shifted(const Map& map, ViewId view, int instants) {
  for (int left = std::abs(instants); left > 0 && view != kNone; --left)
    view = instants > 0 ? map.After(view) : map.Before(view);
  return view;
}

// From the frame before, as the angle by which the image moved. Nothing if there is no such step.
std::optional<double> StepTo(const Map& map, ViewId id) {
  if (id == kNone || !map.ShareAWorld(map.Before(id), id) || map.OrderOf(id).is_reordered ||
      map.EdgeOf(id).kind == EdgeKind::kRelocalised)
    return std::nullopt;
  const Vector6d motion = PoseDifference(map.CarriedPose(id), map.CarriedPose(map.Before(id)));
  return motion.head<3>().norm() / map.ImageOf(id).depth + motion.tail<3>().norm();
}

// Whether the camera went smoothly from one frame to the next. A cut, or frames that were dropped,
// show as one step far longer than those around it.
// The step is that which ends so many instants from `view`.
bool IsSmoothStep(const Map& map, ViewId view, int instants) {
  constexpr double kMaxRatio = 4;
  const ViewId later = Shifted(map, view, instants > 0 ? instants : instants + 1);
  const std::optional<double> step = StepTo(map, later);
  if (!step || map.TrackingOf(later).followed_from != kNone) return step.has_value();
  std::vector<double> around;
  for (const int offset : {-2, -1, 1, 2}) {
    if (const std::optional<double> other = StepTo(map, Shifted(map, later, offset)))
      around.push_back(*other);
  }
  return !around.empty() && *step <= kMaxRatio * Quantile(around, 0.4) + Radians(0.5);
}

// The slope at the view of the polynomial through its pose and theirs.
Vector6d SlopeThrough(const Map& map, ViewId id, std::span<const ViewId> others, bool is_final) {
  const auto time_to = [&](ViewId other) { return map.TimeOf(other) - map.TimeOf(id); };
  const auto pose = [&](ViewId of) { return is_final ? map.PoseOf(of) : map.CarriedPose(of); };
  Vector6d slope = Vector6d::Zero();
  for (const ViewId one : others) {
    double weight = 1 / time_to(one);
    for (const ViewId other : others) {
      if (other != one) weight *= time_to(other) / (time_to(other) - time_to(one));
    }
    slope += weight * PoseDifference(pose(one), pose(id));
  }
  return slope;
}

}  // namespace

void UpdateVelocities(Map& map, std::span<const ViewId> views, bool is_final) {
  std::vector<ViewId> others;
  for (const ViewId id : views) {
    if (!map.IsLead(id)) continue;
    others.clear();
    for (int k = 1; k <= kFramesEachWay && IsSmoothStep(map, id, -k) && IsSmoothStep(map, id, k);
         ++k)
      others.insert(others.end(), {Shifted(map, id, -k), Shifted(map, id, k)});
    for (const int way : {-1, 1}) {
      if (!is_final || !others.empty()) break;
      for (int k = way; std::abs(k) <= kFramesEachWay && IsSmoothStep(map, id, k); k += way)
        others.push_back(Shifted(map, id, k));
    }
    // Until the end, the filter's velocity stands in.
    if (others.empty() && !is_final) continue;
    map.SetVelocity(id, ShutterMotion::Of(map.PoseOf(id), SlopeThrough(map, id, others, is_final)));
  }
}

bool LooksLikeVideo(const Map& map, int submap) {
  const std::vector<ViewId> views = map.LeadsAmong(map.ViewsOf(submap));
  const auto is_followed = [&](ViewId view) { return map.TrackingOf(view).followed_from != kNone; };
  return 4 * std::ranges::count_if(views, is_followed) > std::ssize(views);
}

double FrameInterval(const Map& map) {
  std::vector<double> intervals;
  for (ViewId i = 1; i < map.ViewCount(); ++i) {
    if (map.IsLead(i)) intervals.push_back(map.TimeOf(i) - map.TimeOf(i - 1));
  }
  return Median(intervals);
}

Shutter ShutterFromSkews(const Map& map, std::span<const ViewId> keyframes) {
  double along = 0;
  double speeds = 0;
  double skews = 0;
  int count = 0;
  for (const ViewId id : keyframes) {
    const Image& image = map.ImageOf(id);
    if (!HasFittedSkew(image)) continue;
    along += image.shutter_motion.skew.dot(image.velocity.skew);
    speeds += image.velocity.skew.squaredNorm();
    skews += image.shutter_motion.skew.squaredNorm();
    ++count;
  }
  if (count < 2 || !(speeds > 0)) return {};
  const double readout = along / speeds;
  const double sigma = std::sqrt(std::max(0.0, skews - readout * along) / (speeds * (count - 1)));
  // Skews that do not follow the turns have taken up some other flaw.
  return std::abs(readout) > 3 * sigma ? Shutter{Shutter::Kind::kRolling, readout, sigma}
                                       : Shutter{};
}

bool NeedsVelocities(const Map& map) {
  return map.Readout() != 0 ||
         (map.HasRig() &&
          std::ranges::any_of(map.Frames(), [](const Frame& frame) { return frame.lag != 0; }));
}

}  // namespace ekfsfm
