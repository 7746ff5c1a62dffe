#include <unordered_map>

#include "sfm/backend/non_keyframes.h"

namespace ekfsfm {
namespace {

// In pixels: KLT's own noise, and the drift to expect of a point that was lost before the end.
constexpr double kFlowSigma = 0.3;
constexpr double kUnknownDrift = 1;

// How far KLT's spot is from the point, in pixels.
struct KltDrift {
  Eigen::Vector2d at_source;
  std::optional<Eigen::Vector2d> at_end = {};
};

std::optional<Eigen::Vector2d> ErrorIn(const Map& map, ViewId view, PointId point,
                                       const Eigen::Vector2f& pixel) {
  const Image& viewer = map.ImageOf(view);
  const Eigen::Vector3d in_cam = viewer.ToCamera(map.Point(point).position, pixel.cast<double>());
  if (!(viewer.camera.Depth(in_cam) > 0)) return std::nullopt;
  return viewer.camera.Residual(pixel.cast<double>(), in_cam);
}

// By point, for those of `seen` that the source sees.
std::unordered_map<std::int64_t, KltDrift> DriftsFrom(const Map& map, ViewId source,
                                                      std::span<const Correspondence> seen) {
  const Tracking& tracking = map.TrackingOf(source);
  std::unordered_map<std::int64_t, KltDrift> drifts(seen.size());
  std::vector<PointId> point_of(map.ImageOf(source).point_of.size(), kNone);
  const auto add = [&](int keypoint, PointId point) {
    if (const auto error =
            ErrorIn(map, source, point, map.FeaturesOf(source).keypoints[keypoint].pixel)) {
      drifts[point] = {*error};
      point_of[keypoint] = point;
    }
  };
  if (map.IsKeyframe(source)) {
    // It has far more points than were followed, and their tracks lead to its keypoints.
    for (const Correspondence& one : seen) {
      const auto point = static_cast<PointId>(one.point_id);
      for (const Observation& observation : map.Point(point).track) {
        if (observation.view == source) add(observation.keypoint, point);
      }
    }
  } else {
    std::vector<std::int64_t> followed(seen.size());
    std::ranges::transform(seen, followed.begin(), &Correspondence::point_id);
    std::ranges::sort(followed);
    for (const auto& [keypoint, point] : map.MatchesOf(source)) {
      if (std::ranges::binary_search(followed, point)) add(keypoint, point);
    }
  }
  if (!map.ShareAWorld(source, tracking.followed_to)) return drifts;
  for (const Arrival& arrival : tracking.arrivals) {
    if (const PointId point = point_of[arrival.keypoint]; point != kNone)
      drifts[point].at_end = ErrorIn(map, tracking.followed_to, point, arrival.pixel);
  }
  return drifts;
}

}  // namespace

void RemoveKltDrift(const Map& map, ViewId non_keyframe, std::vector<Correspondence>& seen) {
  const ViewId source = map.TrackingOf(non_keyframe).followed_from;
  const ViewId end = map.TrackingOf(source).followed_to;
  const auto time_to = [&](ViewId view) { return map.TimeOf(view) - map.TimeOf(source); };
  const double progress =
      map.ShareAWorld(non_keyframe, end) ? time_to(non_keyframe) / time_to(end) : 0;
  const auto drifts = DriftsFrom(map, source, seen);
  std::erase_if(seen, [&](const Correspondence& one) { return !drifts.contains(one.point_id); });
  for (Correspondence& one : seen) {
    const KltDrift& drift = drifts.at(one.point_id);
    const Eigen::Vector2d drifted = drift.at_end.value_or(drift.at_source) - drift.at_source;
    one.pixel -= drift.at_source + progress * drifted;
    // Drift need not be even, which matters most halfway.
    one.sigma =
        std::hypot(kFlowSigma, drift.at_end ? drifted.norm() * std::sqrt(progress * (1 - progress))
                                            : kUnknownDrift * progress);
    // The point's own error has gone with the drift.
    one.point_covariance.setZero();
  }
}

}  // namespace ekfsfm
