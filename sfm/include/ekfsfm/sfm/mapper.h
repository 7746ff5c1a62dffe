#pragma once

#include <functional>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <span>

#include "ekfsfm/pose/rig.h"
#include "ekfsfm/sfm/exposure.h"
#include "ekfsfm/sfm/glimpse.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "ekfsfm/sfm/saved_map.h"

namespace ekfsfm {

// Online structure from motion: push a frame, get its pose and covariance.
//
//   Mapper mapper(camera);
//   for (const Frame& frame : frames) {
//     const PoseEstimate pose = mapper.Add(frame.image, frame.time);
//   }
//   const Reconstruction result = mapper.Finish();
class Mapper {
 public:
  struct Options {
    // Bundle adjustment and loop closure.
    bool refine = true;
    // The camera is a guess: refine as much of it as the views support. Needs `refine`.
    bool estimate_camera = false;
    std::uint32_t seed = 0;
    // A camera that is a guess may change between pinhole and fisheye, as fits better.
    bool may_change_lens = false;
    // Takes frames of other sizes than the first too, and estimates their cameras.
    bool allow_other_sizes = false;
    // As Shutter has it, and zero for a global one. Unless set, it is estimated for video.
    std::optional<double> readout = {};
    // For an IMU that is fixed to the camera. What it leaves unset is estimated. Times are then in
    // seconds.
    std::optional<Imu> imu = {};
    // For video, with times in seconds: Add() returns the filter's pose at once, and mapping runs
    // behind it on other threads. Those poses depend on timing, and the result of Finish() does
    // not. Add() waits only for frames that come over twice as fast as their times say, or when
    // 256 MB of them are waiting. No frame is kCoasted.
    bool live = false;
    // Further cameras. Mounts that are given are refined, and give metres. The others are
    // estimated.
    std::vector<RigCamera> rig = {};
  };

  // Throws std::invalid_argument for an invalid camera, IMU or rig.
  explicit Mapper(const Camera& camera);
  Mapper(const Camera& camera, const Options& options);
  // Goes on from a saved map, with any camera and any clock. Frames that show what it holds are
  // placed in its world, and others may be joined to it later. Its own frames come first in the
  // result. Throws std::invalid_argument for an IMU too.
  Mapper(SavedMap map, const Camera& camera);
  Mapper(SavedMap map, const Camera& camera, const Options& options);
  Mapper(Mapper&& other) noexcept;
  Mapper& operator=(Mapper&& other) noexcept;
  ~Mapper();

  // `image` is 8-bit grey or BGR, of one size unless others are allowed, and `time` increases.
  // Otherwise this throws std::invalid_argument and changes nothing. The status is kNoPose while
  // the camera is lost or the map waits for parallax; such frames are tried again later. kStarted
  // begins a new world frame, unless the camera has found its way back into an earlier one.
  PoseEstimate Add(const cv::Mat& image, double time);
  // Ignores the image where `mask`, 8-bit grey and of the same size, is zero.
  PoseEstimate Add(const cv::Mat& image, double time, const cv::Mat& mask);
  // One instant of a rig, with an entry for each camera. Returns the first camera's pose.
  PoseEstimate Add(std::span<const Exposure> cameras);

  // Give the samples up to a frame's time before that frame. Throws std::invalid_argument, and adds
  // nothing, unless the sample is finite and later than the last, and std::logic_error without the
  // option `imu`.
  void AddImu(const ImuSample& sample);

  // Whether the last pose was in metres, which begins with a kStarted. A rig needs cameras that
  // overlap for that, or else a turn. An IMU needs a few seconds of unsteady motion. From then on z
  // is up, and a frame that the images cannot place is kCoasted while its covariance is of use.
  [[nodiscard]] bool InMetres() const;

  // Calls `viewer` after each later frame has been mapped: within Add(), or if `live`, afterwards
  // and on another thread. What it throws comes out of Add() or Finish().
  void ShowFramesTo(std::function<void(const Glimpse&)> viewer);

  // Retries the frames left over and refines everything. More frames may be added afterwards.
  Reconstruction Finish();

  // A copy of the map as it is. Right after Finish(), it is in the world of that result.
  [[nodiscard]] SavedMap Save();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ekfsfm
