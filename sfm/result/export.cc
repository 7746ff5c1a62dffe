#include "sfm/result/export.h"

#include <algorithm>
#include <map>
#include <tuple>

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
      point.track.push_back({view, keypoint.pixel});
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
    if (point.track.empty()) continue;
    const size_t min_views = confirmed[model_of(point)] >= options.enough_points ? 3 : 2;
    if (point.track.size() < min_views && !options.is_localised) continue;
    point.error /= static_cast<double>(point.track.size());
    result.models[model_of(point)].points.push_back(std::move(point));
  }
}

SceneCamera SceneCameraOf(const Map& map, const View& view) {
  const LensVector& sigma = map.cameras[view.framing.group].sigma;
  const double focal = std::hypot(sigma[LensParameter::kFocal], view.zoom_sigma);
  return {
      view.camera,
      view.framing.size.x(),
      view.framing.size.y(),
      {view.camera.fx * focal, view.camera.fy * std::hypot(focal, sigma[LensParameter::kAspect]),
       sigma[LensParameter::kCentreX], sigma[LensParameter::kCentreY], sigma[LensParameter::kK1],
       sigma[LensParameter::kK2], sigma[LensParameter::kK3], sigma[LensParameter::kK4]},
      view.framing.group};
}

void ExportCameras(const Map& map, Reconstruction& result) {
  std::map<std::tuple<int, int, int, double>, int> numbers;
  const auto number_of = [&](const View& view) {
    const Framing& framing = view.framing;
    const auto [number, is_new] =
        numbers.try_emplace({framing.group, framing.size.x(), framing.size.y(), framing.zoom},
                            static_cast<int>(numbers.size()));
    if (is_new) result.cameras.push_back(SceneCameraOf(map, view));
    return number->second;
  };
  const CameraGroup& usual = map.cameras[0];
  const auto first = std::find_if(map.views.begin(), map.views.end(), [&](const View& view) {
    return view.keyframe && view.framing.group == 0 && view.framing.size == usual.size;
  });
  View stand_in;
  stand_in.framing.size = usual.size;
  stand_in.camera = usual.camera;
  number_of(first == map.views.end() ? stand_in : *first);
  for (size_t i = 0; i < map.views.size(); ++i) result.frames[i].camera = number_of(map.views[i]);
  result.camera = result.cameras[0].camera;
  result.width = usual.size.x();
  result.height = usual.size.y();
}

}  // namespace

Reconstruction Export(const Map& map, const ExportOptions& options) {
  Reconstruction result;
  result.shutter = map.shutter;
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
    frame.coasted = view.coasted;
    frame.cam_from_world = view.CamFromWorld();
    frame.covariance = view.covariance;
    ++result.models[frame.model].frames;
  }
  ExportCameras(map, result);
  ExportPoints(map, options, result);
  return result;
}

}  // namespace ekfsfm
