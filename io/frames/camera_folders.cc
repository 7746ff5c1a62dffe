#include "io/frames/camera_folders.h"

#include <algorithm>
#include <map>
#include <optional>
#include <regex>

#include "io/frames/folder_tree.h"

namespace ekfsfm {
namespace {

// With what its name has besides the number, which a rig's cameras have in common.
std::optional<std::pair<std::string, int>> CameraNamed(const std::string& name) {
  static const std::regex kNumbered(R"((cam|camera|image)[_-]?(\d{1,2}))");
  static const std::regex kSided(
      R"(((?:cam|camera|images?|rgb|stereo)[_-]?)?(left|right)([_-]?(?:cam|camera|images?|rgb))?)");
  std::smatch parts;
  if (std::regex_match(name, parts, kNumbered)) return std::pair(parts.str(1), std::stoi(parts[2]));
  if (std::regex_match(name, parts, kSided))
    return std::pair(parts.str(1) + '*' + parts.str(3), parts[2] == "left" ? 0 : 1);
  return std::nullopt;
}

// Then its cameras' folders are extras.
bool HasFramesOfItsOwn(const Path& folder) {
  const FolderTree tree = FolderTree::Of(folder);
  return tree.images.size() > kMaxPreviews ||
         std::ranges::any_of(tree.subfolders, [](const FolderTree& inner) {
           return inner.Name() == "images" || inner.Name() == "rgb" || inner.Name() == "color";
         });
}

std::vector<CameraFolder> CamerasIn(const Path& folder) {
  std::map<std::string, std::vector<CameraFolder>> by_kind;
  std::error_code none;
  for (const auto& entry : std::filesystem::directory_iterator(folder, none)) {
    if (!entry.is_directory(none)) continue;
    if (const auto named = CameraNamed(ToLower(entry.path().filename())))
      by_kind[named->first].push_back({entry.path(), named->second});
  }
  for (auto& [kind, cameras] : by_kind) {
    if (cameras.size() < 2) continue;
    std::erase_if(cameras, [](const CameraFolder& camera) {
      return FolderTree::Of(camera.folder).ImageCount() == 0;
    });
    std::ranges::sort(cameras, {}, [](const CameraFolder& camera) {
      return std::pair(camera.number, camera.folder);
    });
    if (cameras.size() > 1 &&
        (cameras[0].folder.filename() == "cam0" || !HasFramesOfItsOwn(folder)))
      return cameras;
  }
  return {};
}

}  // namespace

std::vector<CameraFolder> FindCameraFolders(const Path& root) {
  for (const Path& folder : {root / "mav0", root, root / "images"}) {
    if (std::vector<CameraFolder> cameras = CamerasIn(folder); !cameras.empty()) return cameras;
  }
  return {};
}

}  // namespace ekfsfm
