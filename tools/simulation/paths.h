#pragma once

#include <functional>
#include <vector>

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

constexpr int kSimulatedPoses = 200;

// cam_from_world in a frame from 0 to 199, which need not be whole. `middle` is that of the points,
// and `seed` the run's.
using CameraPath =
    std::function<Rigid3(double frame, const Eigen::Vector3d& middle, std::uint32_t seed)>;

// The paper's spiral.
CameraPath SpiralPath();
CameraPath FlyByPath();

// These face the points from about nine units away. `speed` scales their steps.
CameraPath WeavingPath(double speed = 1);
// About two laps at a speed of 1, rising and falling, and drawing near and away.
CameraPath OrbitPath(double speed = 1);
// A slow sway, and shaking that falls off with its frequency.
CameraPath HandHeldPath(double speed = 1);

// A real camera's motion at 30 frames a second, of which each run takes a stretch.
class RecordedPath {
 public:
  // Throws FileError unless it has times, lasts for a run, and keeps facing one way.
  explicit RecordedPath(const Path& file);

  // Takes every `speed`-th frame. Empty if there are too few for that.
  [[nodiscard]] CameraPath At(int speed) const;

 private:
  std::vector<Rigid3> poses_;
};

}  // namespace ekfsfm
