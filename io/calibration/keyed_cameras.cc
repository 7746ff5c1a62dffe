#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/calibration/camera_formats.h"
#include "io/calibration/named_lens.h"
#include "io/calibration/one_camera.h"

namespace ekfsfm {
namespace {

using Owner = std::vector<std::string>;

// A file's values by whose they are: the top of the file, a camera of a rig, or one image.
class Owners {
 public:
  explicit Owners(const std::vector<Entry>& entries) {
    for (const Entry& entry : entries) {
      const PlacedKey key = PlaceKey(entry);
      NamedLens& lens = values_[key.owner];
      const bool was_camera = IsACamera(lens);
      lens.emplace(key.meaning, &entry);
      if (!was_camera && IsACamera(lens)) cameras_.push_back(key.owner);
    }
    // ORB-SLAM2's Camera is then the rectified one, which no image on disk is from.
    if (values_.contains({"left"}) && IsACamera(values_[{"left"}]))
      std::erase(cameras_, Owner{"camera"});
  }

  // In the file's order.
  [[nodiscard]] const std::vector<Owner>& Cameras() const { return cameras_; }

  // With what it inherits. ORB-SLAM3's Camera1 also has the values of Camera.
  [[nodiscard]] NamedLens LensOf(Owner owner) const {
    NamedLens lens = values_.at(owner);
    while (!owner.empty()) {
      if (owner.back().starts_with("camera") && owner.back() != "camera") {
        owner.back() = "camera";
      } else {
        owner.pop_back();
      }
      if (!values_.contains(owner)) continue;
      NamedLens inherited = values_.at(owner);
      std::erase_if(inherited, [&](const auto& value) {
        const bool adds_up =
            value.first == CameraKey::kModel || value.first == CameraKey::kMustBeZero;
        // What is unknown further out belongs to other parts of a program's settings.
        return value.first == CameraKey::kUnknown || (!adds_up && lens.contains(value.first));
      });
      lens.merge(inherited);
    }
    return lens;
  }

 private:
  // It has a focal length, or needs none.
  static bool IsACamera(const NamedLens& lens) {
    return IsSphere(lens) || lens.contains(CameraKey::kMatrix) ||
           lens.contains(CameraKey::kIntrinsics) || lens.contains(CameraKey::kFx) ||
           lens.contains(CameraKey::kFocalLength) || lens.contains(CameraKey::kFieldOfViewX);
  }

  std::map<Owner, NamedLens> values_;
  std::vector<Owner> cameras_;
};

// An item of nerfstudio's or Open3D's list of images.
bool IsOneImage(const Owner& owner) {
  return owner.size() == 2 && (owner[0] == "frames" || owner[0] == "parameters");
}

std::string NameOf(const Owner& owner) {
  return owner.empty() ? "the unnamed one" : fmt::to_string(fmt::join(owner, "."));
}

}  // namespace

std::optional<Calibration> CameraFromEntries(const std::vector<Entry>& entries, const Path& path,
                                             const Shots& shots) {
  const Owners owners(entries);
  const std::vector<Owner>& cameras = owners.Cameras();
  if (cameras.empty()) return std::nullopt;
  std::map<Owner, std::string> names;
  for (const Entry& entry : entries) {
    if (entry.keys.size() == 3 && PlainKey(entry.keys[2]) == "filepath")
      names[PlaceKey(entry).owner] = fmt::to_string(fmt::join(entry.words, " "));
  }
  std::vector<NamedCalibration> of_images;
  for (const Owner& owner : cameras) {
    if (IsOneImage(owner))
      of_images.push_back({names[owner], ToCalibration(owners.LensOf(owner), path, shots)});
  }
  if (!of_images.empty()) return CamerasFor(shots, std::move(of_images), path);

  const std::optional<int> in_rig = RigCameraOf(shots);
  const bool is_told = in_rig && *in_rig < std::ssize(cameras);
  const Owner& chosen = cameras[is_told ? in_rig.value_or(0) : 0];
  Calibration calibration = ToCalibration(owners.LensOf(chosen), path, shots);
  if (cameras.size() > 1 && !is_told) {
    calibration.warnings.push_back(fmt::format(
        "it holds {} cameras, and the first was used, {}; images in a folder cam1 get {}",
        cameras.size(), NameOf(chosen), NameOf(cameras[1])));
  }
  return calibration;
}

}  // namespace ekfsfm
