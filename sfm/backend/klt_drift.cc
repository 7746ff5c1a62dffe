#include "sfm/backend/klt_drift.h"

#include <unordered_map>

namespace ekfsfm {
namespace {

// In pixels: KLT's own noise, and the slide to expect of a point that was lost before the end.
constexpr double kFlowSigma = 0.3;
constexpr double kUnknownSlide = 1;

// How far KLT's spot is from the point, in pixels.
struct Slide {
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
std::unordered_map<std::int64_t, Slide> SlidesFrom(const Map& map, ViewId source,
                                                   std::span<const Correspondence> seen) {
  const Tracking& tracking = map.TrackingOf(source);
  std::unordered_map<std::int64_t, Slide> slides(seen.size());
  std::vector<PointId> point_of(map.ImageOf(source).point_of.size(), kNone);
  const auto add = [&](int keypoint, PointId point) {
    if (const auto error =
            ErrorIn(map, source, point, map.ImageOf(source).features.keypoints[keypoint].pixel)) {
      slides[point] = {*error};
      point_of[keypoint] = point;
    }
  };
  if (map.FrameOf(source).keyframe) {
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
  if (!map.ShareAWorld(source, tracking.followed_to)) return slides;
  for (const Arrival& arrival : tracking.arrivals) {
    if (const PointId point = point_of[arrival.keypoint]; point != kNone)
      slides[point].at_end = ErrorIn(map, tracking.followed_to, point, arrival.pixel);
  }
  return slides;
}

}  // namespace

void RemoveSlides(const Map& map, ViewId follower, std::vector<Correspondence>& seen) {
  const ViewId source = map.TrackingOf(follower).followed_from;
  const ViewId end = map.TrackingOf(source).followed_to;
  const auto time_to = [&](ViewId view) {
    return map.FrameOf(view).time - map.FrameOf(source).time;
  };
  const double progress = map.ShareAWorld(follower, end) ? time_to(follower) / time_to(end) : 0;
  const auto slides = SlidesFrom(map, source, seen);
  std::erase_if(seen, [&](const Correspondence& one) { return !slides.contains(one.point_id); });
  for (Correspondence& one : seen) {
    const Slide& slide = slides.at(one.point_id);
    const Eigen::Vector2d slid = slide.at_end.value_or(slide.at_source) - slide.at_source;
    one.pixel -= slide.at_source + progress * slid;
    // A slide need not be even, which matters most halfway.
    one.sigma =
        std::hypot(kFlowSigma, slide.at_end ? slid.norm() * std::sqrt(progress * (1 - progress))
                                            : kUnknownSlide * progress);
    // The point's own error has gone with the slide.
    one.point_covariance.setZero();
  }
}

}  // namespace ekfsfm
