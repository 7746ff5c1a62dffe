#include "sfm/pipelines/result/export.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "sfm/pipelines/result/rig_report.h"

namespace ekfsfm {
namespace {

// By PointId. Each error is still the sum over its track.
std::vector<ScenePoint> CollectPoints(const Map& map, double max_error) {
  std::vector<ScenePoint> points(map.PointCount());
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    for (const PointMatch& match : map.MatchesOf(view)) {
      const MapPoint& source = map.Point(match.point);
      const Keypoint& keypoint = map.KeypointOf({view, match.keypoint});
      const double sigmas = map.ReprojectionError(source.position, {view, match.keypoint});
      ScenePoint& point = points[match.point];
      // A non-keyframe may have matched two points that have since been merged.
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

SceneCamera SceneCameraOf(const Map& map, const Image& image) {
  const LensVector& sigma = map.Cameras()[image.framing.group].sigma;
  const double focal = std::hypot(sigma[LensParameter::kFocal], image.zoom_sigma);
  return {
      image.camera,
      image.framing.size.x(),
      image.framing.size.y(),
      {image.camera.fx * focal, image.camera.fy * std::hypot(focal, sigma[LensParameter::kAspect]),
       std::hypot(sigma[LensParameter::kCentreX], image.shift_sigma.x()),
       std::hypot(sigma[LensParameter::kCentreY], image.shift_sigma.y()), sigma[LensParameter::kK1],
       sigma[LensParameter::kK2], sigma[LensParameter::kK3], sigma[LensParameter::kK4]},
      image.framing.group};
}

void ExportCameras(const Map& map, Reconstruction& result) {
  std::map<std::tuple<int, int, int, double, double, double>, int> numbers;
  const auto number_of = [&](const Image& image) {
    const Framing& framing = image.framing;
    const auto [number, is_new] =
        numbers.try_emplace({framing.group, framing.size.x(), framing.size.y(), framing.zoom,
                             framing.shift.x(), framing.shift.y()},
                            static_cast<int>(numbers.size()));
    if (is_new) result.cameras.push_back(SceneCameraOf(map, image));
    return number->second;
  };
  const CameraGroup& usual = map.Cameras()[0];
  ViewId first = 0;
  while (first < map.ViewCount() && !(map.IsKeyframe(first) && map.GroupOf(first) == 0 &&
                                      map.ImageOf(first).framing.size == usual.size))
    ++first;
  number_of(first < map.ViewCount() ? map.ImageOf(first) : Image(usual.camera, usual.size));
  for (ViewId i = 0; i < map.ViewCount(); ++i) result.frames[i].camera = number_of(map.ImageOf(i));
  result.camera = result.cameras[0].camera;
  result.width = usual.size.x();
  result.height = usual.size.y();
}

}  // namespace

Reconstruction Export(const Map& map, const ExportOptions& options) {
  Reconstruction result;
  result.shutter = map.CameraShutter();
  const std::vector<int> submaps = map.SubmapsBySize();
  result.models.resize(submaps.size());
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Frame& own = map.FrameOf(id);
    ReconstructedFrame& frame = result.frames.emplace_back();
    frame.time = own.time;
    frame.filtered = map.TrackingOf(id).filtered;
    if (!own.IsRegistered()) continue;
    frame.model = static_cast<int>(std::ranges::find(submaps, own.submap) - submaps.begin());
    frame.keyframe = own.keyframe;
    frame.coasted = own.coasted;
    frame.cam_from_world = own.rig_from_world;
    frame.covariance = own.uncertainty.covariance;
    Model& model = result.models[frame.model];
    model.frames += map.IsLead(id) ? 1 : 0;
    const Eigen::Matrix3d& of_points = own.uncertainty.of_points;
    model.point_sigma = std::max(model.point_sigma, std::sqrt(of_points.trace()));
    model.height_sigma = std::max(model.height_sigma, std::sqrt(of_points(2, 2)));
  }
  ExportCameras(map, result);
  ExportRig(map, result);
  ExportPoints(map, options, result);
  return result;
}

}  // namespace ekfsfm
