#include <utility>

#include "pose/rotation.h"
#include "sfm/backend/imu/inertial_alignment.h"

namespace ekfsfm {
namespace {

class Coaster {
 public:
  Coaster(Map& map, int submap, const ImuLog& log, const ImuCalibration& calibration)
      : map_(map), submap_(submap), log_(log), calibration_(calibration) {}

  void Run() {
    std::vector<ViewId> anchors;
    for (ViewId id = 0; id < map_.ViewCount(); ++id) {
      if (!IsAnchor(id)) continue;
      if (!anchors.empty() && !Leads(anchors.back(), id)) CoastAround(std::exchange(anchors, {}));
      anchors.push_back(id);
    }
    if (!anchors.empty()) CoastAround(anchors);
  }

 private:
  [[nodiscard]] bool IsAnchor(ViewId id) const {
    return map_.SubmapOf(id) == submap_ && map_.IsLead(id) && !map_.FrameOf(id).coasted;
  }

  [[nodiscard]] bool Leads(ViewId from, ViewId to) const {
    if (from == kNone || to == kNone) return false;
    const double offset = calibration_.model.time_offset;
    return map_.TimeOf(to) - map_.TimeOf(from) <= kMaxCoasting &&
           log_.Covers(map_.TimeOf(from) + offset, map_.TimeOf(to) + offset);
  }

  // The IMU leads from each anchor to the next.
  void CoastAround(const std::vector<ViewId>& anchors) {
    ViewId first = anchors.front();
    ViewId last = anchors.back();
    while (Leads(map_.Before(first), anchors.front()) && !IsAnchor(map_.Before(first)))
      first = map_.Before(first);
    while (Leads(anchors.back(), map_.After(last)) && !IsAnchor(map_.After(last)))
      last = map_.After(last);
    std::vector<ViewId> views = {first};
    while (views.back() != last) views.push_back(map_.After(views.back()));
    if (anchors.size() < 2 ||
        std::ranges::all_of(views, [&](ViewId view) { return map_.IsRegistered(view); }))
      return;

    std::vector<InertialStep> steps = Filter(views, anchors);
    std::vector<PoseEstimate> filtered(steps.size());
    std::transform(steps.begin(), steps.end(), filtered.begin(), EstimateOf);
    SmoothInertially(steps);
    for (int i = 0; i < std::ssize(steps); ++i) {
      if (map_.IsRegistered(views[i])) continue;
      const auto next = std::ranges::upper_bound(anchors, views[i]);
      const ViewId before = next == anchors.begin() ? *next : next[-1];
      const ViewId after = next == anchors.end() ? next[-1] : *next;
      const PoseEstimate smoothed = EstimateOf(steps[i]);
      if (IsUseful(smoothed.covariance,
                   (map_.ImageOf(before).depth + map_.ImageOf(after).depth) / 2))
        Place(views[i], views[i] < anchors.front() ? smoothed : filtered[i], smoothed, before,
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
    const Image& one = map_.ImageOf(anchors[0]);
    InertialState state{map_.TimeOf(anchors[0]), one.CamFromWorld(),
                        (map_.CentreOf(anchors[1]) - one.Centre()) /
                            (map_.TimeOf(anchors[1]) - map_.TimeOf(anchors[0])),
                        calibration_.bias};
    if (first < anchors[0]) {
      const std::optional<InertialState> earlier =
          StateBefore(state, map_.TimeOf(first), log_, calibration_.model);
      if (!earlier) return std::nullopt;
      state = *earlier;
    }
    // In metres, radians, m/s, rad/s and m/s².
    const Eigen::Matrix<double, 5, 1> sigmas = {one.depth, 0.2, 3, 0.01, kAccelerometerBiasSigma};
    for (int i = 0; i < 15; ++i) state.covariance(i, i) = Square(sigmas[i / 3]);
    return state;
  }

  [[nodiscard]] std::vector<InertialStep> Filter(const std::vector<ViewId>& views,
                                                 const std::vector<ViewId>& anchors) const {
    std::vector<InertialStep> steps;
    const std::optional<InertialState> start = StartAt(views[0], anchors);
    if (!start) return steps;
    for (const ViewId id : views) {
      const Image& image = map_.ImageOf(id);
      InertialStep step{*start};
      if (id > views[0]) {
        step.prediction =
            PredictInertially(steps.back().state, map_.TimeOf(id), log_, calibration_.model);
        if (!step.prediction) break;
        step.state = step.prediction->state;
      }
      if (IsAnchor(id)) step.state = MeasurePose(step.state, image.CamFromWorld(), NoiseOf(image));
      steps.push_back(step);
    }
    return steps;
  }

  // Against its neighbours, whose errors it shares in part.
  [[nodiscard]] Matrix6d NoiseOf(const Image& image) const {
    Vector6d variances = Vector6d::Constant(Square(3 * calibration_.turn_sigma));
    variances.head<3>() *= Square(image.depth);
    return variances.asDiagonal();
  }

  // The smoother takes the views around as given, so their own uncertainty is added.
  void Place(ViewId view, const PoseEstimate& filtered, const PoseEstimate& smoothed, ViewId before,
             ViewId after) const {
    const double share = before == after ? 0
                                         : (map_.TimeOf(view) - map_.TimeOf(before)) /
                                               (map_.TimeOf(after) - map_.TimeOf(before));
    map_.Coast(view, smoothed.cam_from_world, submap_);
    map_.SetDepth(view, map_.ImageOf(before).depth);
    map_.TrackingOf(view).filtered = filtered;
    map_.UncertaintyOf(view).covariance = smoothed.covariance +
                                          (1 - share) * map_.CovarianceFrom(view, before) +
                                          share * map_.CovarianceFrom(view, after);
  }

  Map& map_;
  int submap_;
  const ImuLog& log_;
  const ImuCalibration& calibration_;
};

}  // namespace

void CoastLeftovers(Map& map, int submap, const ImuLog& log, const ImuCalibration& calibration) {
  Coaster(map, submap, log, calibration).Run();
}

}  // namespace ekfsfm
