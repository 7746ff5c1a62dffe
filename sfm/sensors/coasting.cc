#include "sfm/sensors/coasting.h"

#include <utility>

#include "pose/rotation.h"
#include "sfm/sensors/inertial_alignment.h"

namespace ekfsfm {
namespace {

class Coaster {
 public:
  Coaster(Map& map, int segment, const ImuLog& log, const ImuCalibration& calibration)
      : map_(map), segment_(segment), log_(log), calibration_(calibration) {}

  void Run() {
    std::vector<ViewId> anchors;
    for (ViewId id = 0; id < std::ssize(map_.views); ++id) {
      if (!IsAnchor(id)) continue;
      if (!anchors.empty() && !Leads(anchors.back(), id)) CoastAround(std::exchange(anchors, {}));
      anchors.push_back(id);
    }
    if (!anchors.empty()) CoastAround(anchors);
  }

 private:
  [[nodiscard]] bool IsAnchor(ViewId id) const {
    return map_.views[id].segment == segment_ && !map_.views[id].coasted;
  }

  [[nodiscard]] bool Leads(ViewId from, ViewId to) const {
    if (from < 0 || to >= std::ssize(map_.views)) return false;
    const double offset = calibration_.model.time_offset;
    return map_.views[to].time - map_.views[from].time <= kMaxCoasting &&
           log_.Covers(map_.views[from].time + offset, map_.views[to].time + offset);
  }

  // The IMU leads from each anchor to the next.
  void CoastAround(const std::vector<ViewId>& anchors) {
    ViewId first = anchors.front();
    ViewId last = anchors.back();
    while (Leads(first - 1, anchors.front()) && !IsAnchor(first - 1)) --first;
    while (Leads(anchors.back(), last + 1) && !IsAnchor(last + 1)) ++last;
    const auto views = std::span(map_.views).subspan(first, last - first + 1);
    if (anchors.size() < 2 || std::all_of(views.begin(), views.end(),
                                          [](const View& view) { return view.IsRegistered(); }))
      return;
    std::vector<InertialStep> steps = Filter(first, last, anchors);
    std::vector<PoseEstimate> filtered(steps.size());
    std::transform(steps.begin(), steps.end(), filtered.begin(), EstimateOf);
    SmoothInertially(steps);
    for (int i = 0; i < std::ssize(steps); ++i) {
      if (views[i].IsRegistered()) continue;
      const auto next = std::upper_bound(anchors.begin(), anchors.end(), first + i);
      const View& before = map_.views[next == anchors.begin() ? *next : next[-1]];
      const View& after = map_.views[next == anchors.end() ? next[-1] : *next];
      const PoseEstimate smoothed = EstimateOf(steps[i]);
      if (IsUseful(smoothed.covariance, (before.depth + after.depth) / 2))
        Place(views[i], first + i < anchors.front() ? smoothed : filtered[i], smoothed, before,
              after);
    }
  }

  static PoseEstimate EstimateOf(const InertialStep& step) {
    return {step.state.time, PoseStatus::kCoasted, step.state.cam_from_world,
            step.state.covariance.topLeftCorner<6, 6>()};
  }

  // With next to no information, but near enough to linearise at.
  [[nodiscard]] std::optional<InertialState> StartAt(ViewId first,
                                                     const std::vector<ViewId>& anchors) const {
    const View& one = map_.views[anchors[0]];
    const View& two = map_.views[anchors[1]];
    InertialState state{one.time, one.CamFromWorld(),
                        (two.Centre() - one.Centre()) / (two.time - one.time), calibration_.bias};
    if (first < anchors[0]) {
      const std::optional<InertialState> earlier =
          StateBefore(state, map_.views[first].time, log_, calibration_.model);
      if (!earlier) return std::nullopt;
      state = *earlier;
    }
    // In metres, radians, m/s, rad/s and m/s².
    const Eigen::Matrix<double, 5, 1> sigmas = {one.depth, 0.2, 3, 0.01, kAccelerometerBiasSigma};
    for (int i = 0; i < 15; ++i) state.covariance(i, i) = Square(sigmas[i / 3]);
    return state;
  }

  [[nodiscard]] std::vector<InertialStep> Filter(ViewId first, ViewId last,
                                                 const std::vector<ViewId>& anchors) const {
    std::vector<InertialStep> steps;
    const std::optional<InertialState> start = StartAt(first, anchors);
    for (ViewId id = first; start && id <= last; ++id) {
      const View& view = map_.views[id];
      InertialStep step{*start};
      if (id > first) {
        step.prediction =
            PredictInertially(steps.back().state, view.time, log_, calibration_.model);
        if (!step.prediction) break;
        step.state = step.prediction->state;
      }
      if (IsAnchor(id)) step.state = MeasurePose(step.state, view.CamFromWorld(), NoiseOf(view));
      steps.push_back(step);
    }
    return steps;
  }

  // Against its neighbours, whose errors it shares in part.
  [[nodiscard]] Matrix6d NoiseOf(const View& view) const {
    Vector6d variances = Vector6d::Constant(Square(3 * calibration_.turn_sigma));
    variances.head<3>() *= Square(view.depth);
    return variances.asDiagonal();
  }

  // The smoother takes the views around as given, so their own uncertainty is added.
  void Place(View& view, const PoseEstimate& filtered, const PoseEstimate& smoothed,
             const View& before, const View& after) const {
    const double share =
        &before == &after ? 0 : (view.time - before.time) / (after.time - before.time);
    view.segment = segment_;
    view.coasted = true;
    view.depth = before.depth;
    view.filtered = filtered;
    view.SetPose(smoothed.cam_from_world);
    view.covariance = smoothed.covariance + (1 - share) * view.CovarianceFrom(before) +
                      share * view.CovarianceFrom(after);
  }

  Map& map_;
  int segment_;
  const ImuLog& log_;
  const ImuCalibration& calibration_;
};

}  // namespace

void CoastLeftovers(Map& map, int segment, const ImuLog& log, const ImuCalibration& calibration) {
  Coaster(map, segment, log, calibration).Run();
}

}  // namespace ekfsfm
