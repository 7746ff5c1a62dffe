// COLMAP gives each image the pose of its frame and its mount, and each camera one rig. So a camera
// whose images do not keep one mount, as when it is exposed late, is a rig of its own.

#include <map>

#include "io/colmap/colmap_writer.h"
#include "io/colmap/record_writer.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

struct WrittenMount {
  int first_camera = 0;
  Rigid3 cam_from_first;
  bool is_rigid = true;
};

// By camera, for those that are not the first of their rig.
std::map<int, WrittenMount> MountsIn(const Reconstruction& reconstruction, int model) {
  constexpr double kRounding = 1e-7;
  std::map<int, WrittenMount> mounts;
  const ReconstructedFrame* first = nullptr;
  for (const ReconstructedFrame& frame : reconstruction.frames) {
    if (frame.rig_camera == 0) first = &frame;
    if (frame.rig_camera == 0 || frame.model != model || first == nullptr) continue;
    const WrittenMount own{first->camera, frame.cam_from_world * first->cam_from_world.Inverse()};
    WrittenMount& mount = mounts.try_emplace(frame.camera, own).first->second;
    mount.is_rigid &= mount.first_camera == own.first_camera &&
                      PoseDifference(own.cam_from_first, mount.cam_from_first).norm() < kRounding;
  }
  std::erase_if(mounts, [](const auto& entry) { return !entry.second.is_rigid; });
  return mounts;
}

std::uint32_t IdOf(size_t index) { return static_cast<std::uint32_t>(index + 1); }

void PutCamera(int camera, RecordWriter& out) {
  out.PutCode(0, "CAMERA");
  out.Put(IdOf(camera));
}

}  // namespace

void AddRigFiles(const Reconstruction& reconstruction, int model, ColmapFormat format,
                 ColmapFiles& files) {
  const std::map<int, WrittenMount> mounts = MountsIn(reconstruction, model);
  // Each by its first camera or image, whose id it has.
  std::map<int, std::vector<int>> rigs;
  std::map<size_t, std::vector<size_t>> frames;
  size_t first = 0;
  for (size_t i = 0; i < reconstruction.frames.size(); ++i) {
    const ReconstructedFrame& image = reconstruction.frames[i];
    if (image.rig_camera == 0) first = i;
    if (image.model != model) continue;
    frames[mounts.contains(image.camera) ? first : i].push_back(i);
    if (!mounts.contains(image.camera)) rigs[image.camera];
  }
  for (const auto& [camera, mount] : mounts) rigs[mount.first_camera].push_back(camera);

  RecordWriter of_rigs(
      format, "rig, sensors, then each one's type and id, and after the first 1 and its pose",
      rigs.size());
  for (const auto& [first_camera, others] : rigs) {
    of_rigs.Put(IdOf(first_camera), IdOf(others.size()));
    PutCamera(first_camera, of_rigs);
    for (const int camera : others) {
      PutCamera(camera, of_rigs);
      of_rigs.Put(std::uint8_t{1});
      of_rigs.PutPose(mounts.at(camera).cam_from_first);
    }
    of_rigs.EndLine();
  }
  files.rigs = of_rigs.Take();

  RecordWriter of_frames(
      format, "frame, rig, qw, qx, qy, qz, tx, ty, tz, images, then each one's sensor and id",
      frames.size());
  for (const auto& [first_image, images] : frames) {
    of_frames.Put(IdOf(first_image), IdOf(reconstruction.frames[first_image].camera));
    of_frames.PutPose(reconstruction.frames[first_image].cam_from_world);
    of_frames.Put(static_cast<std::uint32_t>(images.size()));
    for (const size_t image : images) {
      PutCamera(reconstruction.frames[image].camera, of_frames);
      of_frames.Put(std::uint64_t{IdOf(image)});
    }
    of_frames.EndLine();
  }
  files.frames = of_frames.Take();
}

}  // namespace ekfsfm
