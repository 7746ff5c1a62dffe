#include "io/frames/folder_tree.h"

#include <set>

#include "io/base/file_list.h"
#include "io/base/result_layout.h"
#include "io/frames/natural_order.h"
#include "io/images/image_kind.h"

namespace ekfsfm {
namespace {

// A GoPro's .lrv and a DJI's .lrf are small copies.
bool IsVideoFile(const std::string& suffix) {
  static const std::set<std::string> kSuffixes = {".mp4", ".mov",  ".m4v", ".mkv", ".avi",
                                                  ".mts", ".m2ts", ".ts",  ".mpg", ".webm",
                                                  ".mxf", ".3gp",  ".y4m"};
  return kSuffixes.contains(suffix);
}

bool HoldsAResult(const Path& folder) {
  std::error_code unreadable;
  return std::filesystem::exists(folder / kFileListName, unreadable);
}

// A result's saved frames count only where it has no images of its own.
bool IsPartOfAResult(const std::string& name, const FolderTree& result) {
  const std::string plain = name.substr(0, name.find('-'));
  return (name == kFramesFolder && !result.images.empty()) || name == kPinholeFolder ||
         name == kLinkedFolder || plain == kPartialFolder || plain == kRecordingFolder ||
         plain == kRecoveredFolder || plain == kReplacedFolder;
}

// `around` are the folders that hold it, which a link may lead back to.
FolderTree ListTree(const Path& folder, int levels, std::set<Path> around) {
  FolderTree tree{folder};
  std::vector<std::string> folders;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    std::string name = entry.path().filename().string();
    const std::string suffix = ToLower(entry.path().extension());
    std::error_code broken_link;
    // The last is a camera's thumbnail of a video.
    if (name.starts_with('.') || name == "__MACOSX" || entry.is_other(broken_link) ||
        suffix == ".thm")
      continue;
    if (entry.is_directory(broken_link)) {
      folders.push_back(std::move(name));
    } else if (IsImageFile(entry.path())) {
      tree.images.push_back(std::move(name));
    } else if (LooksLikeAnImage(entry.path())) {
      tree.unreadable.push_back(std::move(name));
    } else if (IsVideoFile(suffix)) {
      tree.videos.push_back(std::move(name));
    }
    CheckFrameCount(tree.images.size(), folder, "images");
  }
  if (error) throw FileError(folder, error.message());
  for (std::vector<std::string>* names : {&tree.images, &tree.unreadable, &tree.videos, &folders})
    SortNaturally(*names);
  around.insert(std::filesystem::canonical(folder));
  const bool is_result = HoldsAResult(folder);
  for (const std::string& name : folders) {
    if (levels == 0 || (is_result && IsPartOfAResult(name, tree)) ||
        around.contains(std::filesystem::canonical(folder / name, error)))
      continue;
    try {
      FolderTree inner = ListTree(folder / name, levels - 1, around);
      // A result's frames are copies.
      if (inner.images.empty() && HoldsAResult(inner.folder)) continue;
      if (inner.ImageCount() + inner.VideoCount() > 0) tree.subfolders.push_back(std::move(inner));
    } catch (const FileError&) {
      continue;  // Such as lost+found.
    }
  }
  return tree;
}

}  // namespace

FolderTree FolderTree::Of(const Path& folder) {
  // As in PRIVATE/AVCHD/BDMV/STREAM.
  constexpr int kMaxLevels = 4;
  return ListTree(folder, kMaxLevels, {});
}

size_t FolderTree::ImageCount() const {
  size_t count = images.size();
  for (const FolderTree& inner : subfolders) count += inner.ImageCount();
  return count;
}

size_t FolderTree::VideoCount() const {
  size_t count = videos.size();
  for (const FolderTree& inner : subfolders) count += inner.VideoCount();
  return count;
}

}  // namespace ekfsfm
