#include "io/poses/trajectory_writer.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

namespace ekfsfm {

std::string FormatTumLine(const PoseEstimate& pose) {
  const auto [q, t] = pose.cam_from_world.Inverse();
  return fmt::format("{} {} {} {} {} {} {} {}\n", pose.time, t.x(), t.y(), t.z(), q.x(), q.y(),
                     q.z(), q.w());
}

std::string FormatLivePose(const PoseEstimate& pose) {
  if (pose.status == PoseStatus::kNoPose) return fmt::format("# {:.6f} has no pose\n", pose.time);
  return (pose.status == PoseStatus::kStarted ? "# a new world frame\n" : "") + FormatTumLine(pose);
}

std::string FormatTum(std::span<const PoseEstimate> poses) {
  std::string text = "# time tx ty tz qx qy qz qw\n";
  for (const PoseEstimate& pose : poses) text += FormatTumLine(pose);
  return text;
}

std::string FormatKitti(std::span<const PoseEstimate> poses) {
  std::string text;
  for (const PoseEstimate& pose : poses) {
    const auto [q, t] = pose.cam_from_world.Inverse();
    Eigen::Matrix<double, 3, 4, Eigen::RowMajor> matrix;
    matrix << q.toRotationMatrix(), t;
    text += fmt::format("{}\n", fmt::join(matrix.data(), matrix.data() + matrix.size(), " "));
  }
  return text;
}

std::string FormatCovariances(std::span<const PoseEstimate> poses) {
  constexpr std::array<std::string_view, 6> kAxes = {"x", "y", "z", "rx", "ry", "rz"};
  std::string text = "time";
  for (const std::string_view row : kAxes) {
    for (const std::string_view column : kAxes) text += fmt::format(",{}_{}", row, column);
  }
  text += '\n';
  for (const PoseEstimate& pose : poses) {
    const Matrix6d symmetric = (pose.covariance + pose.covariance.transpose()) / 2;
    text += fmt::format("{},{}\n", pose.time,
                        fmt::join(symmetric.data(), symmetric.data() + symmetric.size(), ","));
  }
  return text;
}

}  // namespace ekfsfm
