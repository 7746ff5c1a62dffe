#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/correspondence.h"
#include "ekfsfm/pose/imu.h"
#include "ekfsfm/pose/rig.h"
#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

enum class Preset {
  kDefault,  // Iterated and robust. Learns its noise, and has no setting in scene units.
  kPaper,    // As published, with the authors' settings: one time step per frame.
};

enum class PoseStatus {
  kNoPose,     // The filter has not started: no frame has had enough consistent matches.
  kStarted,    // The first pose.
  kTracked,    // Predicted, then corrected by the matches.
  kCoasted,    // Predicted only: there were under four usable matches, or they agreed on no pose.
  kRestarted,  // The camera jumped, so the motion so far was discarded.
};

std::string_view ToString(PoseStatus status);

struct PoseEstimate {
  double time = 0;
  PoseStatus status = PoseStatus::kNoPose;
  Rigid3 cam_from_world;
  // Of (centre, rotation vector in radians), both in world axes.
  Matrix6d covariance = Matrix6d::Zero();
  int inliers = 0;
  // Matches left out because they were not finite or lay behind the camera.
  int skipped = 0;
};

// Sequential PnP with an extended Kalman filter (Mehralian and Soryani, 2020).
//
//   Ekfpnp filter(camera);
//   for (const Frame& frame : frames) {
//     const PoseEstimate pose = filter.Update(frame.time, frame.matches);
//   }
class Ekfpnp {
 public:
  struct Options {
    Preset preset = Preset::kDefault;
    // Keeps about 3 kB a frame, or 9 with an IMU, which Smooth() needs.
    bool keep_history = false;
    // For the RANSAC that starts the filter.
    std::uint32_t seed = 0;
    // For a rolling shutter: the time from the first line to the last, in the unit of `time`, and
    // the image's size. Lines run along its longer side, and a pose is that of the middle one. The
    // paper's preset ignores this.
    double readout = 0;
    int width = 0;
    int height = 0;
    // With an IMU, which needs its `cam_from_imu` and the default preset, the world is in metres
    // and the time in seconds. Gravity is in m/s² and world axes.
    std::optional<Imu> imu = {};
    Eigen::Vector3d gravity = {0, 0, -kStandardGravity};
    // Further cameras, which need their mounts and the default preset. All are exposed together,
    // and a rolling shutter has the same readout and size in each.
    std::vector<RigCamera> rig = {};
  };

  // Throws std::invalid_argument for an invalid camera, IMU or rig, or a readout without a size.
  explicit Ekfpnp(const Camera& camera);
  Ekfpnp(const Camera& camera, const Options& options);
  Ekfpnp(Ekfpnp&& other) noexcept;
  Ekfpnp& operator=(Ekfpnp&& other) noexcept;
  ~Ekfpnp();

  // `time` is in any unit. Unless it is finite and later than the last, and each match is of a
  // camera that there is, this throws std::invalid_argument and leaves the filter as it was.
  PoseEstimate Update(double time, std::span<const Correspondence> matches);

  // Give the samples up to a frame's time before that frame. Where they are missing, the motion is
  // taken as steady. Throws std::invalid_argument, and adds nothing, unless the sample is finite
  // and later than the last, and std::logic_error without the option `imu`.
  void AddImu(const ImuSample& sample);

  // At the last update. Nothing without an IMU, and while the filter has no pose to go on from.
  [[nodiscard]] std::optional<ImuState> Inertial() const;

  // Where the camera is expected at a later time. Throws as Update() does.
  [[nodiscard]] PoseEstimate Predict(double time) const;

  // Every estimate so far, improved by the frames after it. Throws std::logic_error without
  // `keep_history`.
  [[nodiscard]] std::vector<PoseEstimate> Smooth() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ekfsfm
