#include <fmt/format.h>

#include <cmath>
#include <string>

#include "io/export/shot.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// In degrees, for R = Ry Rx Rz. Of the angles that give it, those nearest to `last`.
Eigen::Vector3d AnglesZxy(const Eigen::Matrix3d& turn, const Eigen::Vector3d& last) {
  const double x = std::atan2(-turn(1, 2), std::hypot(turn(1, 0), turn(1, 1)));
  const double y = std::atan2(turn(0, 2), turn(2, 2));
  // From what the other two leave, which holds when looking straight down too.
  const Eigen::Matrix3d rest = (ExpRotation({0, y, 0}) * ExpRotation({x, 0, 0})).conjugate() * turn;
  const Eigen::Vector3d angles(Degrees(x), Degrees(y), Degrees(std::atan2(rest(1, 0), rest(0, 0))));
  const auto nearest = [&](const Eigen::Vector3d& own) -> Eigen::Vector3d {
    return own + 360 * ((last - own) / 360).array().round().matrix();
  };
  const Eigen::Vector3d one = nearest(angles);
  const Eigen::Vector3d other = nearest({180 - angles.x(), angles.y() + 180, angles.z() + 180});
  return (one - last).norm() <= (other - last).norm() ? one : other;
}

}  // namespace

std::string FormatChan(const Shot& shot) {
  std::string text;
  Eigen::Vector3d angles = Eigen::Vector3d::Zero();
  for (const Shot::Key& key : shot.keys) {
    const Eigen::Vector3d& at = key.world_from_cam.translation;
    angles = AnglesZxy(key.world_from_cam.rotation.toRotationMatrix(), angles);
    text += fmt::format("{}\t{:.9f}\t{:.9f}\t{:.9f}\t{:.7f}\t{:.7f}\t{:.7f}\t{:.7f}\n", key.number,
                        at.x(), at.y(), at.z(), angles.x(), angles.y(), angles.z(),
                        Degrees(shot.VerticalFieldOfView(key)));
  }
  return text;
}

}  // namespace ekfsfm
