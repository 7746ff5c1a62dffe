#pragma once

#include "sfm/map/map.h"
#include "sfm/triangulation/triangulate.h"
#include "tests/support/geometry.h"

namespace ekfsfm {

inline Rigid3 Orbiting(double angle, double distance = 8) {
  return {ExpRotation({0, angle, 0}), {0, 0, distance}};
}

// Keyframes a second apart, with no tracks. Keypoint i of every view shows point i.
inline Map MapOf(const std::vector<Rigid3>& poses, const std::vector<Eigen::Vector3d>& points,
                 double sigma, const Camera& camera = kPinhole) {
  Dice dice(9);
  Map map{.cameras = {{camera, {640, 480}}}, .segments = 1};
  for (const Rigid3& pose : poses) {
    View& view = map.views[map.AddView({0, {640, 480}})];
    view.time = static_cast<double>(map.views.size() - 1);
    view.SetPose(pose);
    view.depth = pose.translation.z();
    view.keyframe = true;
    view.segment = 0;
    view.point_of.assign(points.size(), kNone);
    for (const Correspondence& seen : dice.Observe(points, pose, sigma, camera))
      view.features.keypoints.push_back({seen.pixel.cast<float>()});
  }
  return map;
}

// The first two views hold 100 points, and the others wait to be registered.
inline Map StartedMap(const std::vector<Rigid3>& poses) {
  Map map = MapOf(poses, Dice(1).Points(100), 0.1);
  std::vector<PointId> points(100);
  for (int i = 0; i < 100; ++i) points[i] = map.AddPoint({0, i}, {1, i});
  Retriangulate(map, points, {});
  for (View& view : std::span(map.views).subspan(2)) {
    view.SetPose({});
    view.keyframe = false;
    view.segment = kNone;
  }
  return map;
}

}  // namespace ekfsfm
