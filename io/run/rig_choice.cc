// The lenses and the mounts of a rig's cameras.

#include <fmt/format.h>

#include "io/calibration/rig_file.h"
#include "io/run/camera_choice.h"

namespace ekfsfm {
namespace {

// Gives each camera its place in the file as its number: by its images' prefix, by the number of
// its folder, or by its rank where the folders do not count from 0.
void NumberAsIn(const RigFile& rig, const Path& file, std::span<SourceDescription*> cameras) {
  const auto count = static_cast<int>(rig.cameras.size());
  if (count < std::ssize(cameras))
    throw FileError(file, fmt::format("it has the mounts of {} cameras, but the rig has {}", count,
                                      cameras.size()));
  const bool are_numbers_places = cameras.back()->camera_number < count;
  for (int rank = 0; SourceDescription * camera : cameras) {
    if (!are_numbers_places) camera->camera_number = rank++;
    if (rig.cameras[0].prefix.empty()) continue;
    const auto own = std::ranges::find_if(rig.cameras, [&](const RigFile::Member& member) {
      return std::ranges::count(Path(member.prefix), Path(camera->camera_name)) > 0;
    });
    if (own == rig.cameras.end())
      throw FileError(file, "none of its image prefixes names the folder " + camera->camera_name);
    camera->camera_number = static_cast<int>(own - rig.cameras.begin());
  }
}

Shots ShotsOf(const SourceDescription& camera) {
  return {camera.folder, camera.size.width, camera.size.height,
          camera.files,  Lens::kPinhole,    camera.camera_number};
}

RigFile RigIn(const Path& file) { return file.empty() ? RigFile{} : ReadRigFile(file); }

bool HasMounts(const RigFile& rig) { return !rig.cameras.empty() && !rig.is_of_one_camera; }

bool HasLenses(const Path& file, const SourceDescription& frames) {
  try {
    ReadCalibration(file, ShotsOf(frames));
    return true;
  } catch (const FileError& error) {
    if (error.Cause().starts_with("no intrinsics")) return false;
    throw;
  }
}

void RequireMetres(const Rigid3& cam_from_first, const std::string& camera, const Path& file) {
  // A calibration has the unit of its target's squares, which are often given in millimetres.
  constexpr double kMaxBaseline = 5;
  if (const double baseline = cam_from_first.translation.norm(); baseline > kMaxBaseline)
    throw FileError(file, fmt::format("it puts {} {:.4g} from the first camera, which cannot be "
                                      "metres; convert its translation",
                                      camera, baseline));
}

}  // namespace

CameraChoice ChooseRig(SourceDescription frames, const Capture::Options& given) {
  const Path named = given.rig.value_or(Path());
  if (frames.others.empty()) {
    if (named.empty()) return ChooseCamera(frames, given);
    throw FileError(
        frames.folder,
        "a rig needs a root with a folder for each camera: camN, image_N, or left and right");
  }
  std::vector<SourceDescription*> cameras = {&frames};
  for (SourceDescription& other : frames.others) cameras.push_back(&other);

  const Path file = !named.empty() ? named
                    : HasMounts(RigIn(given.calibration))
                        ? given.calibration
                        : FindCalibration(ShotsOf(frames)).value_or(Path());
  const RigFile rig = RigIn(file);
  const bool has_mounts = HasMounts(rig);
  if (has_mounts) NumberAsIn(rig, file, cameras);
  if (!has_mounts && !named.empty())
    throw FileError(named,
                    "no mounts found; expected the file of KITTI, Kalibr, OpenCV's stereo "
                    "calibration, ORB-SLAM or COLMAP");

  std::vector<CameraChoice> lenses;
  std::vector<std::optional<Rigid3>> cam_from_rig;
  for (const SourceDescription* camera : cameras) {
    const Path own_file =
        rig.is_of_one_camera ? FindCalibration(ShotsOf(*camera)).value_or(Path()) : file;
    const RigFile on_body = rig.is_of_one_camera && (camera == &frames || own_file != file)
                                ? RigIn(own_file)
                                : RigFile{};
    const RigFile::Member* member = has_mounts ? &rig.cameras[camera->camera_number.value_or(0)]
                                    : on_body.is_of_one_camera ? on_body.cameras.data()
                                                               : nullptr;
    Capture::Options own = given;
    // One lens is the first camera's, where the rig's calibration has the others'.
    const bool is_given = camera == &frames && (given.camera || !given.calibration.empty());
    if (member != nullptr && !is_given && own_file != given.calibration) {
      if (member->camera) {
        own.camera = member->camera;
        own.calibration.clear();
      } else if (named.empty() ||
                 (member->prefix.empty() && named.stem() != "rigs" && HasLenses(named, *camera))) {
        own.camera.reset();
        own.calibration = named;
      }
    }
    lenses.push_back(ChooseCamera(*camera, own));
    cam_from_rig.push_back(member == nullptr ? std::nullopt : std::optional(member->cam_from_rig));
  }

  CameraChoice choice = lenses[0];
  choice.rig_files = {file};
  for (size_t i = 1; i < cameras.size(); ++i) {
    RigCamera other{lenses[i].camera};
    if (const auto& own = cam_from_rig[i], &first = cam_from_rig[0]; own && first)
      RequireMetres(other.cam_from_first.emplace(*own * first->Inverse()), cameras[i]->camera_name,
                    file);
    choice.rig.emplace_back(other, !lenses[i].is_calibrated);
    choice.rig_files.push_back(lenses[i].file);
    for (const std::string& warning : lenses[i].warnings) {
      if (std::ranges::count(choice.warnings, warning) == 0) choice.warnings.push_back(warning);
    }
  }
  return choice;
}

}  // namespace ekfsfm
