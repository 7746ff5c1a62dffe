#include "sfm/result/export.h"

#include <algorithm>

namespace ekfsfm {
namespace {

// By PointId. Each error is still the sum over its track.
std::vector<ScenePoint> CollectPoints(const Map& map, double max_error) {
  std::vector<ScenePoint> points(map.points.size());
  for (ViewId view = 0; view < std::ssize(map.views); ++view) {
    for (const PointMatch& match : map.MatchesOf(view)) {
      const MapPoint& source = map.points[match.point];
      const Keypoint& keypoint = map.KeypointOf({view, match.keypoint});
      const double sigmas = map.ReprojectionError(source.position, {view, match.keypoint});
      ScenePoint& point = points[match.point];
      // A frame between keyframes may have matched two points that have since been merged.
      const bool is_repeat = !point.track.empty() && point.track.back().frame == view;
      if (is_repeat || source.assumed_distance > 0 || !(sigmas < max_error)) continue;
      if (point.track.empty()) {
        point.position = source.position;
        point.colour = keypoint.colour;
        point.track.reserve(source.track.size());
      }
      point.error += sigmas * keypoint.sigma;
      point.track.push_back({view, map.views[view].PixelAsTaken(match.keypoint)});
    }
  }
  return points;
}

void ExportPoints(const Map& map, const ExportOptions& options, Reconstruction& result) {
  std::vector<ScenePoint> points = CollectPoints(map, options.max_error);
  const auto model_of = [&](const ScenePoint& point) {
    return result.frames[point.track[0].frame].model;
  };
  std::vector<int> confirmed(result.models.size(), 0);
  for (const ScenePoint& point : points) {
    if (point.track.size() > 2) ++confirmed[model_of(point)];
  }
  for (ScenePoint& point : points) {
    if (point.track.size() < 2 ||
        (point.track.size() == 2 && confirmed[model_of(point)] >= options.enough_points))
      continue;
    point.error /= static_cast<double>(point.track.size());
    result.models[model_of(point)].points.push_back(std::move(point));
  }
}

}  // namespace

Reconstruction Export(const Map& map, const ExportOptions& options) {
  Reconstruction result;
  result.camera = map.camera;
  result.width = map.image_size.x();
  result.height = map.image_size.y();
  const std::vector<int> segments = map.SegmentsBySize();
  result.models.resize(segments.size());
  for (const View& view : map.views) {
    ReconstructedFrame& frame = result.frames.emplace_back();
    frame.time = view.time;
    frame.filtered = view.filtered;
    if (!view.IsRegistered()) continue;
    frame.model = static_cast<int>(std::find(segments.begin(), segments.end(), view.segment) -
                                   segments.begin());
    frame.keyframe = view.keyframe;
    frame.cam_from_world = view.CamFromWorld();
    frame.covariance = view.covariance;
    ++result.models[frame.model].frames;
  }
  ExportPoints(map, options, result);
  return result;
}

}  // namespace ekfsfm
