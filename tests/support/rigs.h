#pragma once

#include <functional>

#include "ekfsfm/sfm/mapper.h"
#include "tests/support/room.h"

namespace ekfsfm {

// A rig in the room, whose unit is the metre.
struct FilmedRig {
  static constexpr Camera kLens{300, 300, 199.5, 149.5};

  static Rigid3 MountAt(const Eigen::Vector3d& turn, const Eigen::Vector3d& centre) {
    return Rigid3::FromCentre(ExpRotation(turn), centre);
  }
  static FilmedRig Stereo() { return {{MountAt({0.004, -0.01, 0.002}, {0.15, 0, 0})}}; }
  static FilmedRig BackToBack() { return {{MountAt({0, 2.8, 0}, {0.2, 0, -0.4})}}; }

  [[nodiscard]] std::vector<RigCamera> Calibration() const {
    std::vector<RigCamera> rig(mounts.size(), {kLens});
    for (size_t i = 0; i < rig.size(); ++i) rig[i].cam_from_first = mounts[i];
    return rig;
  }

  [[nodiscard]] std::vector<Exposure> Shoot(int frame) const {
    static const Room room;
    std::vector<Exposure> cameras(mounts.size() + 1);
    for (size_t i = 0; i < cameras.size(); ++i) {
      const double time = frame * interval + (i == 0 ? 0 : lag);
      cv::Mat3b image(300, 400);
      DrawPanels(room.Panels(), kLens, (i == 0 ? Rigid3{} : mounts[i - 1]) * path(time), image);
      AddCameraEffects(image, 1.5, cameras.size() * frame + i);
      cameras[i] = {image, time};
    }
    return cameras;
  }

  // The largest miss of any image of the first model in metres, from the first one's pose.
  [[nodiscard]] double WorstMiss(const Reconstruction& result, double scale = 1) const {
    const ReconstructedFrame& first = result.frames[0];
    double worst = 0;
    for (const ReconstructedFrame& frame : result.frames) {
      if (frame.model != 0) return HUGE_VAL;
      const Rigid3 truth =
          (frame.rig_camera == 0 ? Rigid3{} : mounts[frame.rig_camera - 1]) * path(frame.time);
      worst = std::max(worst, (scale * (first.cam_from_world * frame.cam_from_world.Centre()) -
                               path(first.time) * truth.Centre())
                                  .norm());
    }
    return worst;
  }

  std::vector<Rigid3> mounts;
  std::function<Rigid3(double)> path = Room::PoseAt;
  double interval = 0.4;
  double lag = 0;
};

// With what Add() and InMetres() said after each frame. `spoil` may change the exposures.
struct MappedRig {
  MappedRig(const FilmedRig& rig, int first, int end, const Mapper::Options& options,
            const std::function<void(int, std::vector<Exposure>&)>& spoil = {}) {
    Mapper mapper(FilmedRig::kLens, options);
    for (int frame = first; frame < end; ++frame) {
      std::vector<Exposure> cameras = rig.Shoot(frame);
      if (spoil) spoil(frame, cameras);
      online.push_back(mapper.Add(cameras));
      in_metres.push_back(mapper.InMetres());
    }
    result = mapper.Finish();
    map = std::make_shared<SavedMap>(mapper.Save());
  }
  MappedRig(const FilmedRig& rig, int frames)
      : MappedRig(rig, 0, frames, {.rig = rig.Calibration()}) {}

  std::vector<PoseEstimate> online;
  std::vector<bool> in_metres;
  Reconstruction result;
  std::shared_ptr<SavedMap> map;
};

}  // namespace ekfsfm
