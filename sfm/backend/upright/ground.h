#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/backend/upright/holding.h"

namespace ekfsfm {

// The points x with up . x = height.
struct Ground {
  Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  double height = 0;
  // How many more of the sampled points lie on it than beside it.
  double support = 0;
};

// A sample of a model's points, in which to seek planes.
class GroundSearch {
 public:
  GroundSearch(const Reconstruction& scene, int model);

  // Those that lie under the cameras and could be level, with the best supported first.
  [[nodiscard]] std::vector<Ground> Planes(const Holding& holding) const;
  // Of the lowest level surface, as against a table or a roof. Nothing if there is none.
  [[nodiscard]] std::optional<double> HeightOfFloor(const Eigen::Vector3d& up) const;
  // That nearly all points lie above.
  [[nodiscard]] double HeightOfLowest(const Eigen::Vector3d& up) const;

 private:
  struct Point {
    Eigen::Vector3d position;
    // How far off a plane it may be, which grows with its distance.
    double tolerance = 0;
  };

  [[nodiscard]] static double SupportOf(const Ground& plane, std::span<const Point> points);
  [[nodiscard]] static Ground Refined(Ground plane, std::span<const Point> points);
  [[nodiscard]] bool IsUnderCameras(const Ground& plane) const;
  [[nodiscard]] double MinSupport() const;

  std::vector<Point> points_;
  std::vector<Eigen::Vector3d> centres_;
};

}  // namespace ekfsfm
