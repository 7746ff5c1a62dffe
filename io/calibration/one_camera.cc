#include "io/calibration/one_camera.h"

#include <fmt/format.h>

#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"

namespace ekfsfm {

namespace {

Calibration MedianOf(std::vector<Calibration> cameras, const Shots& shots, bool serves_all,
                     const Path& path) {
  constexpr double kSameLens = 0.05;
  const auto has_another_size = [&](const Calibration& one) {
    return one.width != shots.width || one.height != shots.height;
  };
  if (!std::ranges::all_of(cameras, has_another_size)) std::erase_if(cameras, has_another_size);
  std::ranges::stable_sort(cameras, {}, [](const Calibration& one) { return one.camera.fx; });
  Calibration median = cameras[cameras.size() / 2];
  if (!serves_all ||
      std::ranges::count(cameras, median.camera, &Calibration::camera) == std::ssize(cameras))
    return median;
  const std::string spread = fmt::format("with focal lengths from {:.1f} to {:.1f} px",
                                         cameras.front().camera.fx, cameras.back().camera.fx);
  if (std::ranges::any_of(cameras, [&](const Calibration& one) {
        return one.width != median.width || one.height != median.height ||
               std::abs(one.camera.fx / median.camera.fx - 1) > kSameLens;
      })) {
    throw FileError(path,
                    fmt::format("it holds several different cameras, {}, and names none of these "
                                "images; give one's numbers instead",
                                spread));
  }
  median.warnings.push_back(fmt::format("it holds {} cameras, {}; the median one serves all frames",
                                        cameras.size(), spread));
  return median;
}

}  // namespace

std::vector<std::optional<size_t>> PairWithShots(const Shots& shots,
                                                 std::span<const std::string> names) {
  std::vector<std::string> own;
  own.reserve(shots.files.size());
  for (const Path& file : shots.files) own.push_back(std::filesystem::absolute(file));
  return PairNames(own, names).partners;
}

Calibration CamerasFor(const Shots& shots, std::vector<NamedCalibration> images, const Path& path) {
  if (images.empty()) throw FileError(path, "it holds no camera");
  std::vector<std::string> names;
  std::vector<Calibration> all;
  for (NamedCalibration& image : images) {
    if (!image.calibration.camera.IsValid()) return image.calibration;
    names.push_back(std::move(image.name));
    all.push_back(std::move(image.calibration));
  }
  const std::vector<std::optional<size_t>> partners = PairWithShots(shots, names);
  std::vector<Calibration> used;
  std::map<int, Calibration::OwnCamera> of_shots;
  for (int shot = 0; shot < std::ssize(partners); ++shot) {
    const std::optional<size_t> image = partners[shot];
    if (!image) continue;
    const Calibration& one = used.emplace_back(all[*image]);
    of_shots[shot] = {one.camera, one.width, one.height};
  }
  if (used.empty()) return MedianOf(std::move(all), shots, true, path);
  Calibration median = MedianOf(used, shots, false, path);
  if (std::ranges::count(used, median.camera, &Calibration::camera) < std::ssize(used))
    median.of_shots = std::move(of_shots);
  return median;
}

std::optional<int> RigCameraOf(const Shots& shots) {
  if (shots.rig_camera || shots.folder.empty()) return shots.rig_camera;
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
