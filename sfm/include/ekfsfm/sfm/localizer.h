#pragma once

#include <opencv2/core.hpp>
#include <span>

#include "ekfsfm/pose/rig.h"
#include "ekfsfm/sfm/exposure.h"
#include "ekfsfm/sfm/saved_map.h"

namespace ekfsfm {

class LocalisingPipeline;

// Follows a camera through a saved map, in the map's world. The map does not change.
//
//   Localizer localizer(map, camera);
//   for (const Frame& frame : frames) {
//     const PoseEstimate pose = localizer.Add(frame.image, frame.time);
//   }
class Localizer {
 public:
  // As in Mapper::Options.
  struct Options {
    bool estimate_camera = false;
    std::uint32_t seed = 0;
    bool may_change_lens = false;
    bool allow_other_sizes = false;
    std::optional<double> readout = {};
    std::vector<RigCamera> rig = {};
  };

  // Throws std::invalid_argument for an invalid camera.
  Localizer(SavedMap map, const Camera& camera);
  Localizer(SavedMap map, const Camera& camera, const Options& options);
  Localizer(Localizer&& other) noexcept;
  Localizer& operator=(Localizer&& other) noexcept;
  ~Localizer();

  // Takes and refuses frames as Mapper::Add() does. The status is kNoPose while the frame shows no
  // place that the map holds beyond doubt, and kStarted on entering one of the map's models. The
  // covariance is relative to the points in view.
  PoseEstimate Add(const cv::Mat& image, double time, const cv::Mat& mask = {});
  PoseEstimate Add(std::span<const Exposure> cameras);

  // Which of the map's models the last pose was in, or -1 before the first. Each has its own world.
  [[nodiscard]] int LastModel() const;

  // Tries the frames without a pose again, settles an unknown camera, and smooths. The result has
  // the frames that were added, and the points that they see. More may be added afterwards.
  Reconstruction Finish();

  // For each model of the last Finish(), the map's model in whose world it is.
  [[nodiscard]] const std::vector<int>& MapModels() const;

 private:
  std::unique_ptr<LocalisingPipeline> pipeline_;
};

}  // namespace ekfsfm
