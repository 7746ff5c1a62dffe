#include "io/calibration/one_camera.h"

#include <fmt/format.h>

#include "io/frames/natural_order.h"

namespace ekfsfm {

Calibration OneCameraFor(const Shots& shots, std::vector<Calibration> cameras, const Path& path) {
  constexpr double kSameLens = 0.05;
  const auto has_another_size = [&](const Calibration& one) {
    return one.width != shots.width || one.height != shots.height;
  };
  if (!std::all_of(cameras.begin(), cameras.end(), has_another_size))
    std::erase_if(cameras, has_another_size);
  if (cameras.empty()) throw FileError(path, "it holds no camera");
  for (const Calibration& one : cameras) {
    if (!one.camera.IsValid()) return one;
  }
  std::stable_sort(cameras.begin(), cameras.end(), [](const auto& one, const auto& other) {
    return one.camera.fx < other.camera.fx;
  });
  Calibration median = cameras[cameras.size() / 2];
  size_t others = 0;
  size_t strangers = 0;
  for (const Calibration& one : cameras) {
    if (one.camera != median.camera) ++others;
    if (one.width != median.width || one.height != median.height ||
        std::abs(one.camera.fx / median.camera.fx - 1) > kSameLens)
      ++strangers;
  }
  const std::string spread = fmt::format("with focal lengths from {:.1f} to {:.1f} px",
                                         cameras.front().camera.fx, cameras.back().camera.fx);
  if (4 * strangers > cameras.size()) {
    throw FileError(path, fmt::format("it holds several different cameras, {}, and one is needed; "
                                      "give its numbers instead",
                                      spread));
  }
  if (others > 0) {
    median.warnings.push_back(fmt::format(
        "it holds {} cameras, {}; the median one serves all frames", cameras.size(), spread));
  }
  return median;
}

std::optional<int> RigCameraOf(const Shots& shots) {
  if (shots.folder.empty()) return std::nullopt;
  const Path folder =
      (std::filesystem::absolute(shots.folder) / "").lexically_normal().parent_path();
  for (const Path& part : {folder.filename(), folder.parent_path().filename()}) {
    const std::string name = ToLower(part.string());
    const std::string word = name.substr(0, name.find_first_of("0123456789"));
    if (word == "left" || word == "right") return word == "left" ? 0 : 1;
    if (word == "cam" || word == "image_") return NumberInName(name);
  }
  return std::nullopt;
}

}  // namespace ekfsfm
