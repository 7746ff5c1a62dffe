#include "sfm/mapping/export.h"

#include <fmt/format.h>

#include <map>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

constexpr size_t kFewFeatures = 40;
constexpr int kEnoughPoints = 200;

std::string Explain(StartObstacle obstacle) {
  switch (obstacle) {
    case StartObstacle::kTooFewFrames:
      return "there are too few frames; give at least two overlapping views, and better three";
    case StartObstacle::kNoFeatures:
      return "the images have almost no texture, as if blank, dark or blurred; check the exposure "
             "and focus, or add texture to the scene";
    case StartObstacle::kNoOverlap:
      return "neighbouring images do not overlap, as if unrelated or out of order; check the order "
             "of the names, or take smaller steps";
    case StartObstacle::kStill:
      return "the camera does not move; depth needs views from different places, so move it "
             "sideways or round the subject";
    case StartObstacle::kNoParallax:
      return "there is no parallax, as when the camera only rotates or the scene is far away; move "
             "the camera sideways instead of turning on the spot";
    case StartObstacle::kAmbiguous: break;
  }
  return "the scene is so flat that two different motions explain it; add views from a wider "
         "angle, or include things at other depths";
}

struct ExportedSighting {
  PointId point;
  Keypoint keypoint;
  double pixel_error;
};

std::vector<ExportedSighting> SightingsToExport(const Map& map, ViewId view) {
  // Observations that the last adjustment left this many sigmas off are not passed on.
  constexpr double kMaxExportedError = 4;
  std::vector<ExportedSighting> sightings;
  for (const PointMatch& match : map.MatchesOf(view)) {
    const Observation seen{view, match.keypoint};
    const double sigmas = map.ReprojectionError(map.points[match.point].position, seen);
    if (sigmas < kMaxExportedError)
      sightings.push_back({match.point, map.KeypointOf(seen), sigmas * map.KeypointOf(seen).sigma});
  }
  return sightings;
}

// By PointId. Each error is still the sum over its track.
std::vector<ScenePoint> CollectPoints(const Map& map) {
  // Views are taken some at a time, so that a long sequence's sightings are not held twice.
  constexpr ViewId kViewsAtOnce = 64;
  const auto views = static_cast<ViewId>(map.views.size());
  std::vector<ScenePoint> points(map.points.size());
  for (ViewId first = 0; first < views; first += kViewsAtOnce) {
    std::vector<std::vector<ExportedSighting>> sightings(std::min(kViewsAtOnce, views - first));
    ForEachIndex(
        sightings.size(),
        [&](size_t i) { sightings[i] = SightingsToExport(map, first + static_cast<ViewId>(i)); },
        1);
    for (ViewId view = first; view - first < std::ssize(sightings); ++view) {
      for (const auto& [id, keypoint, pixel_error] : sightings[view - first]) {
        ScenePoint& point = points[id];
        if (point.track.empty()) {
          point.position = map.points[id].position;
          point.colour = keypoint.colour;
          point.track.reserve(map.points[id].track.size());
        } else if (point.track.back().frame == view) {
          continue;
        }
        point.error += pixel_error;
        point.track.push_back({view, keypoint.pixel});
      }
    }
  }
  return points;
}

void ExportPoints(const Map& map, Reconstruction& result) {
  std::vector<ScenePoint> points = CollectPoints(map);
  // Two views cannot expose a wrong match along the epipolar line, so such points are the stray
  // ones. They are kept only where a model has little else.
  const auto model_of = [&](const ScenePoint& point) {
    return result.frames[point.track[0].frame].model;
  };
  std::vector<int> confirmed(result.models.size(), 0);
  for (const ScenePoint& point : points) {
    if (point.track.size() > 2) ++confirmed[model_of(point)];
  }
  for (ScenePoint& point : points) {
    if (point.track.size() < 2 ||
        (point.track.size() == 2 && confirmed[model_of(point)] >= kEnoughPoints))
      continue;
    point.error /= static_cast<double>(point.track.size());
    result.models[model_of(point)].points.push_back(std::move(point));
  }
}

std::vector<std::string> Doubts(const Reconstruction& result) {
  std::vector<std::string> warnings;
  const Model& model = result.models[0];
  const auto without_pose = std::count_if(result.frames.begin(), result.frames.end(),
                                          [](const auto& frame) { return frame.model < 0; });
  if (without_pose > 0)
    warnings.push_back(
        fmt::format("{} of {} frames have no pose", without_pose, result.frames.size()));
  if (result.models.size() > 1) {
    warnings.push_back(fmt::format(
        "the sequence split into {} models that do not overlap; the largest has {} frames",
        result.models.size(), model.frames));
  }
  std::vector<double> errors;
  std::vector<double> angles;
  for (const ScenePoint& point : model.points) {
    const auto ray = [&](const ScenePoint::Sighting& seen) {
      return Eigen::Vector3d(point.position - result.frames[seen.frame].cam_from_world.Centre());
    };
    errors.push_back(point.error);
    angles.push_back(Degrees(AngleBetween(ray(point.track.front()), ray(point.track.back()))));
  }
  if (model.points.size() < kEnoughPoints || model.frames < 3) {
    warnings.push_back(
        fmt::format("weak result: only {} points in {} frames", model.points.size(), model.frames));
  }
  double worst_sigma = 0;
  for (const ReconstructedFrame& frame : result.frames) {
    if (frame.model == 0)
      worst_sigma =
          std::max(worst_sigma, Degrees(std::sqrt(frame.covariance.diagonal().tail<3>().sum())));
  }
  if (worst_sigma > 1) {
    warnings.push_back(
        fmt::format("weak result: some orientations are uncertain by {:.1f} degrees; take smaller "
                    "steps, or add texture",
                    worst_sigma));
  }
  if (Quantile(angles, 0.75) < 2.5) {
    warnings.push_back(fmt::format(
        "weak result: most points have under {:.1f} degrees of parallax, so depths are uncertain",
        Quantile(angles, 0.75)));
  }
  if (Median(errors) > std::max(1.0, std::hypot(result.width, result.height) / 3000)) {
    warnings.push_back(
        fmt::format("weak result: the median reprojection error is {:.1f} px; check the intrinsics",
                    Median(errors)));
  }
  return warnings;
}

}  // namespace

std::vector<int> SegmentsBySize(const Map& map) {
  std::map<int, int> sizes;
  for (const View& view : map.views) {
    if (view.IsRegistered()) ++sizes[view.segment];
  }
  std::vector<int> segments;
  segments.reserve(sizes.size());
  for (const auto& [segment, size] : sizes) segments.push_back(segment);
  std::stable_sort(segments.begin(), segments.end(),
                   [&](int a, int b) { return sizes[a] > sizes[b]; });
  return segments;
}

Reconstruction Export(const Map& map, StartObstacle obstacle) {
  Reconstruction result;
  result.camera = map.camera;
  result.width = map.image_size.x();
  result.height = map.image_size.y();
  const std::vector<int> segments = SegmentsBySize(map);
  result.models.resize(segments.size());
  for (const View& view : map.views) {
    ReconstructedFrame& frame = result.frames.emplace_back();
    frame.time = view.time;
    frame.filtered = view.filtered;
    if (!view.IsRegistered()) {
      frame.reason = view.features.keypoints.size() < kFewFeatures ? "too few features"
                                                                   : "too few matches to the map";
      continue;
    }
    frame.model = static_cast<int>(std::find(segments.begin(), segments.end(), view.segment) -
                                   segments.begin());
    frame.keyframe = view.keyframe;
    frame.cam_from_world = view.CamFromWorld();
    frame.covariance = view.covariance;
    ++result.models[frame.model].frames;
  }
  ExportPoints(map, result);
  if (result.models.empty()) {
    result.failure = Explain(obstacle);
  } else if (result.models[0].points.empty()) {
    // Only a start from given poses gets this far without parallax.
    result.failure =
        "the first two views share no points with parallax; start from the images alone instead";
    result.models.clear();
    for (ReconstructedFrame& frame : result.frames) frame.model = -1;
  } else {
    result.warnings = Doubts(result);
  }
  return result;
}

}  // namespace ekfsfm
