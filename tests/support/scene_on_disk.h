#pragma once

#include <fmt/format.h>

#include "ekfsfm/io/capture.h"
#include "io/calibration/calibration.h"
#include "io/images/jpeg_file.h"
#include "io/poses/trajectory_writer.h"
#include "tests/support/files.h"
#include "tools/render/scenes.h"

namespace ekfsfm {

// images/, K.txt and truth.txt.
struct SceneOnDisk : Scratch {
  explicit SceneOnDisk(const Scene& scene) {
    std::vector<PoseEstimate> truth;
    for (int i = 0; i < std::ssize(scene.cam_from_world); ++i) {
      Write(fmt::format("images/{:02}.jpg", i), EncodeJpeg(scene.render(i)));
      truth.push_back({.time = static_cast<double>(i), .cam_from_world = scene.cam_from_world[i]});
    }
    Write("K.txt", FormatCameraMatrix(scene.camera));
    Write("truth.txt", FormatTum(truth));
  }

  [[nodiscard]] Capture Open() const { return Capture(*this / "images"); }
};

}  // namespace ekfsfm
