#include "tools/simulation/paths.h"

#include <algorithm>
#include <random>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kViewingDistance = 9;

// From -0.5 to 0.5.
double ShareOfPath(double frame) { return (frame + 1) / kSimulatedPoses - 0.5; }

Rigid3 Facing(const Eigen::Vector3d& middle, const Eigen::Vector3d& offset,
              const Eigen::Vector3d& turn) {
  return Rigid3::FromCentre(ExpRotation(turn) * RotationBetween(-offset, Eigen::Vector3d::UnitZ()),
                            middle + offset);
}

std::vector<Rigid3> AtVideoRate(const Trajectory& recorded, const Path& file) {
  constexpr double kFrameTime = 1.0 / 30;
  constexpr size_t kMaxPoses = 100000;
  std::vector<Rigid3> poses;
  for (size_t i = 1; i < recorded.size(); ++i) {
    const StampedPose& before = recorded[i - 1];
    const StampedPose& after = recorded[i];
    if (!before.time || !after.time || !(*after.time >= *before.time))
      throw FileError(file, "a path needs times that rise");
    const double start = *before.time - recorded[0].time.value_or(0);
    const double step = *after.time - *before.time;
    while (poses.size() < kMaxPoses) {
      const double share = (static_cast<double>(poses.size()) * kFrameTime - start) / step;
      if (!(step > 0 && share < 1)) break;
      poses.push_back(
          MovePose(before.cam_from_world,
                   share * PoseDifference(after.cam_from_world, before.cam_from_world)));
    }
  }
  return poses;
}

}  // namespace

CameraPath SpiralPath() {
  return [](double frame, const Eigen::Vector3d& /*middle*/, std::uint32_t /*seed*/) {
    const double g = ShareOfPath(frame);
    const double a = 6 * kPi * frame / (kSimulatedPoses - 1);
    const double r = 10 * (1 - std::abs(1.3 * g));
    const Eigen::Quaterniond world_from_cam = ExpRotation({0, 0, -a}) *
                                              ExpRotation({kPi / 2 + g * kPi / 2, 0, 0}) *
                                              ExpRotation({0, 0, -a});
    return Rigid3::FromCentre(world_from_cam.conjugate(),
                              {r * std::sin(a), r * std::cos(a), 15 * g + 6});
  };
}

CameraPath FlyByPath() {
  return [](double frame, const Eigen::Vector3d& middle, std::uint32_t /*seed*/) {
    const double g = ShareOfPath(frame);
    return Facing(middle, {20 * g, 3, -8}, {0, 0, 0.5 * std::sin(5 * g)});
  };
}

CameraPath WeavingPath(double speed) {
  return [speed](double frame, const Eigen::Vector3d& middle, std::uint32_t /*seed*/) {
    const double g = speed * ShareOfPath(frame);
    return Facing(
        middle,
        {5 * std::sin(11 * g), 4 * std::sin(17 * g + 1), 2 * std::sin(7 * g) - kViewingDistance},
        {0, 0, 0.5 * std::sin(5 * g)});
  };
}

CameraPath OrbitPath(double speed) {
  return [speed](double frame, const Eigen::Vector3d& middle, std::uint32_t /*seed*/) {
    const double g = speed * ShareOfPath(frame);
    const Eigen::Vector3d offset(0, kViewingDistance + 1.5 * std::sin(23 * g),
                                 3 * std::sin(41 * g) - 6);
    const Rigid3 pose = Facing(Eigen::Vector3d::Zero(), offset, Eigen::Vector3d::Zero());
    const Eigen::Quaterniond round = ExpRotation({0, 0, 12 * g});
    return Rigid3::FromCentre(pose.rotation * round.conjugate(), middle + round * offset);
  };
}

CameraPath HandHeldPath(double speed) {
  return [speed](double frame, const Eigen::Vector3d& middle, std::uint32_t seed) {
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    Vector6d shake = Vector6d::Zero();
    // In radians for each frame: 0.25 to 8 Hz at 30 frames a second.
    for (const double frequency : {0.05, 0.13, 0.37, 0.9, 1.7}) {
      for (int axis = 0; axis < 6; ++axis) {
        const double size =
            normal(random) * (axis < 3 ? 0.01 / frequency : 0.004 / std::sqrt(frequency));
        shake[axis] += size * std::sin(frequency * speed * frame + 6 * normal(random));
      }
    }
    return MovePose(Facing(middle, {3 * std::sin(speed * frame / 40), 1, -kViewingDistance},
                           Eigen::Vector3d::Zero()),
                    shake);
  };
}

RecordedPath::RecordedPath(const Path& file) : poses_(AtVideoRate(ReadTrajectory(file), file)) {
  // As large against the viewing distance as a hand's sweep is against a desk a metre away.
  constexpr double kRadius = 1.5;
  constexpr double kMaxTurn = Radians(45);
  if (poses_.size() <= kSimulatedPoses) throw FileError(file, "a path must last for 7 seconds");
  const auto count = static_cast<double>(poses_.size());
  Eigen::Vector3d centroid = Eigen::Vector3d::Zero();
  Eigen::Matrix3d rotations = Eigen::Matrix3d::Zero();
  for (const Rigid3& pose : poses_) {
    centroid += pose.Centre() / count;
    rotations += pose.rotation.toRotationMatrix();
  }
  double variance = 0;
  for (const Rigid3& pose : poses_) variance += (pose.Centre() - centroid).squaredNorm() / count;
  const double scale = variance > 0 ? kRadius / std::sqrt(variance) : 1;
  const Eigen::Quaterniond usual(NearestRotation(rotations));
  for (Rigid3& pose : poses_) {
    pose = Rigid3::FromCentre(
        pose.rotation * usual.conjugate(),
        usual * (pose.Centre() - centroid) * scale - kViewingDistance * Eigen::Vector3d::UnitZ());
    if (!(AngleBetween(pose.translation, Eigen::Vector3d::UnitZ()) < kMaxTurn))
      throw FileError(file, "a path must keep facing one way, or the points leave its view");
  }
}

CameraPath RecordedPath::At(int speed) const {
  const std::ptrdiff_t starts = std::ssize(poses_) - std::ptrdiff_t{speed} * kSimulatedPoses;
  if (starts < 1) return {};
  return [poses = poses_, speed, starts](double frame, const Eigen::Vector3d& middle,
                                         std::uint32_t seed) {
    constexpr std::ptrdiff_t kStride = 131;
    const Rigid3& pose = poses[seed * kStride % starts + std::lround(std::max(0.0, speed * frame))];
    return Rigid3::FromCentre(pose.rotation, pose.Centre() + middle);
  };
}

}  // namespace ekfsfm
