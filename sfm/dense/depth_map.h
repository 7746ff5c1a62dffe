#pragma once

#include <Eigen/Core>
#include <opencv2/core.hpp>
#include <span>
#include <vector>

#include "sfm/dense/workspace.h"

namespace ekfsfm {

// A pinhole without distortion, with its pose.
struct DenseCamera {
  [[nodiscard]] Eigen::Vector3f ToCamera(const Eigen::Vector3f& point) const {
    return rotation * (point - centre);
  }
  [[nodiscard]] Eigen::Vector3f ToWorld(const Eigen::Vector3f& in_cam) const {
    return rotation.transpose() * in_cam + centre;
  }
  // At depth 1.
  [[nodiscard]] Eigen::Vector3f RayAt(float x, float y) const {
    return {(x - cx) / fx, (y - cy) / fy, 1};
  }
  [[nodiscard]] Eigen::Vector2f Project(const Eigen::Vector3f& in_cam) const {
    const float inverse_depth = 1 / in_cam.z();
    return {fx * in_cam.x() * inverse_depth + cx, fy * in_cam.y() * inverse_depth + cy};
  }
  // The nearest pixel, counted row by row, or -1 if the point is out of view.
  [[nodiscard]] int IndexOf(const Eigen::Vector3f& in_cam) const {
    const Eigen::Vector2f at = Project(in_cam).array() + 0.5F;
    if (!(in_cam.z() > 0 && at.x() >= 0 && at.y() >= 0 && at.x() < width && at.y() < height))
      return -1;
    return static_cast<int>(at.y()) * width + static_cast<int>(at.x());
  }
  // Of every other pixel, from the first.
  [[nodiscard]] DenseCamera Halved() const {
    return {rotation, centre, fx / 2, fy / 2, cx / 2, cy / 2, (width + 1) / 2, (height + 1) / 2};
  }
  [[nodiscard]] Eigen::Matrix3f Intrinsics() const {
    return (Eigen::Matrix3f() << fx, 0, cx, 0, fy, cy, 0, 0, 1).finished();
  }

  Eigen::Matrix3f rotation = Eigen::Matrix3f::Identity();
  Eigen::Vector3f centre = Eigen::Vector3f::Zero();
  float fx = 0;
  float fy = 0;
  float cx = 0;
  float cy = 0;
  int width = 0;
  int height = 0;
};

// The tangent plane of the surface that a pixel sees.
struct DepthSample {
  [[nodiscard]] bool IsKnown() const { return sigma > 0; }
  // The depth at which the ray through a point meets the plane, over the point's own.
  [[nodiscard]] float DepthRatio(const Eigen::Vector3f& in_cam) const {
    return 1 / plane.dot(in_cam);
  }

  // Its product with each of its points is 1, in the camera's axes.
  Eigen::Vector3f plane = Eigen::Vector3f::Zero();
  // Of the depth, as a share of it. Zero where there is none.
  float sigma = 0;
};

// It has a sample for every other pixel of its view's picture.
struct DepthMap {
  DepthMap(const Workspace& workspace, Workspace::Part part, int view)
      : camera(workspace.Get<DenseCamera>(Workspace::Part::kCamera, view)[0].Halved()),
        samples(workspace.Get<DepthSample>(part, view)) {}

  // That which sees the point, if its depth is known.
  [[nodiscard]] const DepthSample* SampleAt(const Eigen::Vector3f& in_cam) const {
    const int index = camera.IndexOf(in_cam);
    return index >= 0 && samples[index].IsKnown() ? &samples[index] : nullptr;
  }

  DenseCamera camera;
  std::vector<DepthSample> samples;
};

struct DensePicture {
  DensePicture(const Workspace& workspace, int view)
      : camera(workspace.Get<DenseCamera>(Workspace::Part::kCamera, view)[0]),
        pixels(camera.height, camera.width) {
    workspace.Read(Workspace::Part::kPicture, view,
                   std::as_writable_bytes(std::span(pixels[0], pixels.total())));
  }

  DenseCamera camera;
  cv::Mat4b pixels;
};

}  // namespace ekfsfm
