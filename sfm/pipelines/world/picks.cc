#include "sfm/pipelines/world/picks.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <stdexcept>

#include "pose/align_points.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Longer distances count for more. `point_sigma` is in the model's unit.
void PickScale(std::span<const Picks::Distance> distances, double point_sigma,
               PickedWorld& picked) {
  constexpr double kMaxDisagreement = 0.05;
  double products = 0;
  double squares = 0;
  const auto length_of = [](const Picks::Distance& one) {
    return (one.ends[1] - one.ends[0]).norm();
  };
  for (const Picks::Distance& one : distances) {
    if (!(length_of(one) > 0))
      throw std::invalid_argument("a distance is between a point and itself");
    products += one.metres * length_of(one);
    squares += Square(length_of(one));
  }
  const double scale = products / squares;
  double misfit = 0;
  for (const Picks::Distance& one : distances) {
    const double error = std::abs(one.metres / scale - length_of(one));
    if (error > kMaxDisagreement * length_of(one) + 4 * point_sigma)
      throw std::invalid_argument(
          fmt::format("its distances disagree: that of {:g} m would be {:.4g} m by all together",
                      one.metres, scale * length_of(one)));
    misfit += Square(error) / static_cast<double>(distances.size());
  }
  picked.new_from_old.scale = scale;
  picked.world.in_metres = true;
  picked.world.scale_sigma = std::sqrt(std::max(misfit, 2 * Square(point_sigma)) / squares);
}

// Up is the side that the cameras are on.
void PickFloor(const Reconstruction& scene, std::span<const Eigen::Vector3d> points,
               PickedWorld& picked) {
  constexpr double kMinWidthOverLength = 0.02;
  constexpr double kMaxThicknessOverWidth = 0.1;
  const Spread floor(points);
  if (!(floor.sizes[1] > kMinWidthOverLength * floor.sizes[2]))
    throw std::invalid_argument("the floor's points lie on a line; pick one well to the side");
  if (floor.sizes[0] > kMaxThicknessOverWidth * floor.sizes[1])
    throw std::invalid_argument("the floor's points do not lie in a plane");
  double height = 0;
  for (const ReconstructedFrame& frame : scene.frames) {
    if (frame.model == 0)
      height += floor.axes.col(0).dot(frame.cam_from_world.Centre() - floor.mean);
  }
  picked.new_from_old.rotation =
      RotationBetween((height < 0 ? -1 : 1) * floor.axes.col(0), Eigen::Vector3d::UnitZ());
  picked.world.upright = true;
  picked.world.up_sigma = std::max(floor.sizes[0], scene.models[0].point_sigma) /
                          (floor.sizes[1] * std::sqrt(static_cast<double>(points.size())));
}

// An upright model only turns about z.
void PickDirection(const std::array<Eigen::Vector3d, 2>& ends, PickedWorld& picked) {
  constexpr double kMinLevelShare = 0.1;
  Eigen::Quaterniond& turn = picked.new_from_old.rotation;
  const Eigen::Vector3d way = turn * (ends[1] - ends[0]);
  if (way.isZero(0)) throw std::invalid_argument("the direction is from a point to itself");
  if (picked.world.upright && way.head<2>().norm() < kMinLevelShare * way.norm())
    throw std::invalid_argument("the direction is vertical, and x must be level");
  turn = (picked.world.upright ? ExpRotation({0, 0, -std::atan2(way.y(), way.x())})
                               : RotationBetween(way, Eigen::Vector3d::UnitX())) *
         turn;
}

}  // namespace

void Picks::Move(const Similarity3& new_from_old) {
  const auto move = [&](std::span<Eigen::Vector3d> points) {
    for (Eigen::Vector3d& point : points) point = new_from_old * point;
  };
  for (Distance& distance : distances) move(distance.ends);
  move(floor);
  if (origin) move({&*origin, 1});
  if (direction) move(*direction);
}

PickedWorld WorldOfPicks(const Reconstruction& scene, const Picks& picks) {
  PickedWorld picked{{}, scene.models[0].world};
  picked.world.georeferenced = false;
  picked.world.heading_sigma = 0;
  if (!picks.distances.empty()) PickScale(picks.distances, scene.models[0].point_sigma, picked);
  if (!picks.floor.empty()) PickFloor(scene, picks.floor, picked);
  if (picks.direction) PickDirection(*picks.direction, picked);
  Similarity3& moved = picked.new_from_old;
  if (picks.origin) moved.translation = -(moved * *picks.origin);
  // The origin may have been picked above the floor.
  if (!picks.floor.empty()) moved.translation.z() -= (moved * Spread(picks.floor).mean).z();
  return picked;
}

}  // namespace ekfsfm
