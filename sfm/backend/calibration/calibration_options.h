#pragma once

#include <optional>
#include <vector>

#include "ekfsfm/pose/rig.h"
#include "sfm/scene/camera_group.h"

namespace ekfsfm {

// Each with whether its lens is only a guess.
using FurtherCameras = std::vector<std::pair<RigCamera, bool>>;

inline FurtherCameras FurtherCamerasOf(const std::vector<RigCamera>& rig, bool are_guesses) {
  FurtherCameras cameras;
  cameras.reserve(rig.size());
  for (const RigCamera& camera : rig) cameras.emplace_back(camera, are_guesses);
  return cameras;
}

struct CalibrationOptions {
  // What `count` new parameters must gain. `variance` is that of one degree of freedom, and `cost`
  // is that of the views that have them, counted for each parameter that a view has.
  [[nodiscard]] double PriceOf(double count, double variance, double cost) const {
    return std::max(count * overconfidence * overconfidence * variance, min_gain * cost);
  }

  // The size and tag of the frames that the camera is for. Without a size, the first frame's.
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
  CameraTag tag = {};
  FurtherCameras rig = {};
  // Frames of other sizes are taken, and get cameras of their own.
  bool allow_other_sizes = false;
  // A side that differs by this share is the same camera's, cropped or rounded otherwise.
  double max_size_difference = 0.02;
  // Two parts of a capture whose estimates differ by less than this share had the same camera.
  double max_focal_difference = 0.1;

  // What is estimated of an unknown camera before the views ask for more.
  LensSet first_free = LensSetOf(LensParameter::kFocal, LensParameter::kK1);
  // An unknown pinhole may turn out to be a fisheye.
  bool may_change_lens = true;

  // How far from the truth a camera may be: in the logarithm of the focal length, for a guess and
  // for EXIF, which rounds it and knows nothing of focus or of the camera's own corrections.
  double guessed_focal_sigma = 0.5;
  double tagged_focal_sigma = 0.05;
  double k1_sigma = 0.2;
  double higher_k_sigma = 0.1;
  // A share of the longer side.
  double centre_sigma = 0.02;
  double aspect_sigma = 0.03;
  // Of the logarithm of a zoom.
  double zoom_sigma = 0.3;
  // The flaws of a lens model and a rolling shutter are shared by all points and do not average
  // out, so the views determine the camera this many times worse than their noise suggests.
  double overconfidence = 5;

  // A richer model is judged on so many points for each keyframe, once there are so many keyframes.
  size_t points_per_view = 200;
  size_t min_keyframes = 6;
  // Each new parameter must gain the square of `overconfidence` times what noise would give it, and
  // this share of the cost of the views that have it.
  double min_gain = 0.01;

  // In the unit of the frames' times. Unless set, it is estimated where the frames are video.
  std::optional<double> readout = {};
  // They are known to be. Otherwise that shows in KLT's following many.
  bool is_video = false;
};

}  // namespace ekfsfm
