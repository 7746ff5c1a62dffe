#pragma once

#include "ekfsfm/pose/rigid.h"
#include "io/calibration/calibration.h"

namespace ekfsfm {

// What a calibration says of a rig's mounts.
struct RigFile {
  struct Member {
    // In metres, from any frame that is the same for all.
    Rigid3 cam_from_rig;
    // What its images' names begin with, and its lens, if only this file's format has them.
    std::string prefix = {};
    std::optional<Camera> camera = {};
  };

  // In the file's order. Empty if it has no mounts.
  std::vector<Member> cameras = {};
  // It describes one camera on a body, and each of the others has a file of its own.
  bool is_of_one_camera = false;
};

// Any of the forms in docs/rigs.md. Throws FileError for a mount that is damaged.
RigFile ParseRigFile(std::string_view bytes, const Path& path);

// Also takes the folder of a COLMAP model.
RigFile ReadRigFile(const Path& path);

// In colmap_rigs.cc: rigs.bin or rigs.txt, as the path's suffix says, and the rig configuration.
RigFile ParseColmapRigs(std::string_view bytes, const Path& path);
RigFile ParseColmapRigConfiguration(const std::string& text, const Path& path);

}  // namespace ekfsfm
