#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sfm/dense/depth_map.h"
#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {

// Cameras that go round something and look at it.
class Orbit {
 public:
  // Nothing unless they do.
  static std::optional<Orbit> Of(std::span<const DenseCamera> cameras);

  // Whether the object may be there: within the cameras' ring, and in most of their pictures.
  [[nodiscard]] bool MayHold(const Eigen::Vector3f& point) const;

  // Cuts away the floor or the table, if the mesh has one. That then gives Up().
  void CutOffSupport(SurfaceMesh& mesh);

  [[nodiscard]] const Eigen::Vector3f& Up() const { return up_; }

 private:
  [[nodiscard]] float DistanceFromAxis(const Eigen::Vector3f& point) const {
    return (point - middle_).cross(up_).norm();
  }

  // A sample of them.
  std::vector<DenseCamera> cameras_;
  Eigen::Vector3f middle_ = Eigen::Vector3f::Zero();
  Eigen::Vector3f up_ = Eigen::Vector3f::Zero();
  float radius_ = 0;
};

}  // namespace ekfsfm
