#pragma once

#include <functional>

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/scene/map.h"
#include "tests/support/geometry.h"

namespace ekfsfm {

inline Rigid3 Orbiting(double angle, double distance = 8) {
  return {ExpRotation({0, angle, 0}), {0, 0, distance}};
}

// For a state that no run would reach by a short way.
inline void Tamper(Map& map, const std::function<void(MapContents&)>& change) {
  MapContents contents = map.Contents();
  change(contents);
  map = Map(std::move(contents));
}

// Keyframes a second apart, with no tracks. Keypoint i of every view shows point i.
inline Map MapOf(const std::vector<Rigid3>& poses, const std::vector<Eigen::Vector3d>& points,
                 double sigma, const Camera& camera = kPinhole) {
  Dice dice(9);
  MapContents all{.cameras = {{camera, {640, 480}}}, .submaps = 1};
  for (const Rigid3& pose : poses) {
    all.frames.push_back({.time = static_cast<double>(all.frames.size()),
                          .rig_from_world = pose,
                          .submap = 0,
                          .keyframe = true});
    all.tracking.emplace_back();
    Image& image = all.images.emplace_back(camera, Eigen::Vector2i(640, 480));
    image.depth = pose.translation.z();
    image.point_of.assign(points.size(), kNone);
    for (const Correspondence& seen : dice.Observe(points, pose, sigma, camera))
      image.features.keypoints.push_back({seen.pixel.cast<float>()});
  }
  return Map(std::move(all));
}

// Takes a view of MapOf() that is in no track out of its submap.
inline void Unregister(Map& map, ViewId view) {
  Tamper(map, [&](MapContents& all) { all.frames[view] = {.time = all.frames[view].time}; });
}

// Four keyframes in a chain. Each pair has 100 points, of which all four see `shared`. Keypoints
// have the same descriptor if they have the same number.
inline Map ChainMap(int shared, double sigma = 0.1) {
  Map map =
      MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3)}, Dice(1).Points(100), sigma);
  Tamper(map, [](MapContents& all) {
    for (Image& image : all.images) {
      image.features.descriptors.resize(100);
      for (int i = 0; i < 100; ++i) image.features.descriptors[i][i] = 127;
    }
  });
  std::vector<PointId> points(100);
  for (int i = 0; i < 100; ++i) points[i] = map.AddPoint({0, i}, {1, i});
  for (int i = 0; i < shared; ++i) {
    for (const ViewId view : {2, 3}) map.AddObservation(points[i], {view, i});
  }
  for (int i = shared; i < 100; ++i) points.push_back(map.AddPoint({2, i}, {3, i}));
  Retriangulate(map, points, {});
  for (ViewId view = 1; view < 4; ++view) map.SetEdge(view, {view - 1});
  return map;
}

// The first two views hold 100 points, and the others wait to be registered.
inline Map StartedMap(const std::vector<Rigid3>& poses) {
  Map map = MapOf(poses, Dice(1).Points(100), 0.1);
  std::vector<PointId> points(100);
  for (int i = 0; i < 100; ++i) points[i] = map.AddPoint({0, i}, {1, i});
  Retriangulate(map, points, {});
  for (ViewId view = 2; view < map.ViewCount(); ++view) Unregister(map, view);
  return map;
}

}  // namespace ekfsfm
