#pragma once

#include <gmock/gmock.h>

#include "sfm/optim/map_bundle.h"
#include "sfm/optim/pose_graph.h"
#include "sfm/pipelines/result/export.h"
#include "sfm/pipelines/result/sensor_report.h"
#include "sfm/pipelines/result/survey_report.h"
#include "tests/support/imu.h"
#include "tests/support/maps.h"

namespace ekfsfm {

// An adjusted map of a motion, with each submap in an arbitrary world.
struct SensedMap {
  struct Options {
    int frames = 80;
    double period = 0.1;
    // These frames have no pose, and those after them are a second submap.
    int first_dark = 0;
    int dark_frames = 0;
    // Of the cube of points.
    double size = 1;
  };

  SensedMap(Motion true_motion, const Options& options) : motion(std::move(true_motion)) {
    constexpr int kPoints = 60;
    constexpr double kSigma = 0.2;
    std::vector<Rigid3> poses(options.frames);
    for (int i = 0; i < options.frames; ++i) poses[i] = motion(i * options.period);
    std::vector<Eigen::Vector3d> points = Dice(1).Points(kPoints);
    for (Eigen::Vector3d& point : points) point *= options.size;
    map = MapOf(poses, points, kSigma);
    Tamper(map, [&](MapContents& all) {
      all.submaps = options.dark_frames > 0 ? 2 : 1;
      for (int i = 0; i < options.frames; ++i) {
        Frame& frame = all.frames[i];
        frame.time = i * options.period;
        frame.keyframe = i < options.first_dark || i >= options.first_dark + options.dark_frames;
        frame.submap = !frame.keyframe ? kNone : i < options.first_dark ? 0 : all.submaps - 1;
      }
    });
    for (int submap = 0; submap < map.SubmapCount(); ++submap) {
      const std::vector<ViewId> views = map.KeyframesOf(submap);
      for (int i = 0; i < kPoints; ++i) {
        const PointId point = map.AddPoint({views[0], i}, {views[1], i});
        for (const ViewId view : views) map.AddObservation(point, {view, i});
        map.EstimateOf(point) = {.position = points[i], .triangulated = true};
      }
      MapBundle(map, views, 0).Adjust({});
      map.MoveSubmap(submap, submap,
                     {0.17 + submap, ExpRotation({1, -0.5, 2.0 * submap}), {3, 1, -2}});
      noise[submap] = {1, Square(kSigma)};
    }
  }

  Reconstruction Fuse(ImuFeed* imu, const Survey& survey = {}) {
    const FusedMap fused = FuseSensors(map, imu, {}, noise, {}, survey);
    Reconstruction result = Export(fused.map, {});
    ReportSensors(fused, imu, result);
    ReportSurvey(fused, survey, result);
    return result;
  }

  Reconstruction Fuse(const std::vector<ImuSample>& samples, const Imu& given = {}) {
    ImuFeed imu{given, LogOf(samples)};
    return Fuse(&imu);
  }

  // Of a frame's centre, once `truth_from_world` has moved it.
  [[nodiscard]] double WorstError(const Reconstruction& result,
                                  const Rigid3& truth_from_world = {}) const {
    double worst = 0;
    for (const ReconstructedFrame& frame : result.frames)
      worst = std::max(
          worst,
          (truth_from_world * frame.cam_from_world.Centre() - motion(frame.time).Centre()).norm());
    return worst;
  }

  // By the first frame.
  [[nodiscard]] Rigid3 TruthFromWorld(const Reconstruction& result) const {
    return motion(0).Inverse() * result.frames[0].cam_from_world;
  }

  [[nodiscard]] double TiltDeg(const Reconstruction& result) const {
    return Degrees(AngleBetween(TruthFromWorld(result).rotation * Eigen::Vector3d::UnitZ(),
                                Eigen::Vector3d::UnitZ()));
  }

  Motion motion;
  Map map;
  std::map<int, KeypointNoise> noise;
};

inline auto Mentions(const std::string& words) {
  return testing::Contains(testing::HasSubstr(words));
}

}  // namespace ekfsfm
