#include "sfm/objects/first_pose.h"

#include <fmt/format.h>

#include <stdexcept>

#include "pose/single_view/control_points.h"
#include "pose/single_view/least_squares_pose.h"
#include "pose/single_view/p3p.h"

namespace ekfsfm {
namespace {

bool LieOnALine(std::span<const Correspondence> corners) {
  const Eigen::Vector3d extents = PrincipalAxes(corners).extents;
  return !(extents.y() > 0.01 * extents.x());
}

void CheckCorners(std::span<const Correspondence> corners, const Mesh& mesh) {
  if (corners.size() < 4)
    throw std::invalid_argument(
        fmt::format("there are {} corners, and at least 4 are needed", corners.size()));
  if (LieOnALine(corners))
    throw std::invalid_argument("the corners are collinear; add one that is off their line");
  std::vector<Correspondence> in_image;
  for (const Correspondence& corner : corners) {
    in_image.push_back({.point = corner.pixel.homogeneous()});
    const double distance = mesh.DistanceTo(corner.point);
    if (distance < 0.02 * mesh.Size()) continue;
    throw std::invalid_argument(
        fmt::format("corner {} does not fit the mesh: it lies {:.3g} off a surface whose size is "
                    "{:.3g}; check the units and axes",
                    in_image.size(), distance, mesh.Size()));
  }
  if (LieOnALine(in_image))
    throw std::invalid_argument(
        "the corners' pixels are collinear; choose corners that span the object");
}

}  // namespace

Rigid3 PoseFromCorners(std::span<const Correspondence> corners, const Mesh& mesh,
                       const Camera& camera) {
  CheckCorners(corners, mesh);
  // With so few points there are several minima, and the triples reach them all.
  BestPose best(corners, camera);
  const size_t count = corners.size();
  for (size_t first = 0; first < std::min<size_t>(count, 20); ++first) {
    Triple rays;
    Triple points;
    for (size_t i = 0; i < 3; ++i) {
      const Correspondence& corner = corners[(first + i * (count / 3)) % count];
      rays[i] = camera.Unproject(corner.pixel).normalized();
      points[i] = corner.point;
    }
    for (const Rigid3& pose : SolveP3p(rays, points)) best.Offer(RefinePose(corners, camera, pose));
  }
  const std::optional<Rigid3> pose = best.Pose();
  if (!pose)
    throw std::invalid_argument(
        "the corners do not fit the mesh: no pose puts them at their pixels");

  Eigen::AlignedBox2d extent;
  double worst = 0;
  size_t hidden = 0;
  for (const Correspondence& corner : corners) {
    extent.extend(corner.pixel);
    worst = std::max(
        worst, std::sqrt(SquaredReprojectionError(camera, *pose * corner.point, corner.pixel)));
    hidden += mesh.IsVisibleFrom(pose->Centre(), corner.point) ? 0 : 1;
  }
  if (!(worst < std::max(5.0, 0.03 * extent.diagonal().norm()))) {
    throw std::invalid_argument(
        fmt::format("the corners do not fit the mesh: the best pose misses one by {:.0f} px; check "
                    "their order, the axes and the camera",
                    worst));
  }
  if (2 * hidden > count)
    throw std::invalid_argument(
        "the corners do not fit the mesh: they lie on its far side, as if mirrored");
  return *pose;
}

}  // namespace ekfsfm
