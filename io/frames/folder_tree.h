#pragma once

#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

// So many images beside the frames may be a cover picture or the like.
constexpr size_t kMaxPreviews = 2;

// What a folder holds that may be frames. Names are in natural order.
struct FolderTree {
  // Without hidden entries, and without what a run has written beside its input. Throws FileError.
  static FolderTree Of(const Path& folder);

  // With those of the subfolders.
  [[nodiscard]] size_t ImageCount() const;
  [[nodiscard]] size_t VideoCount() const;
  [[nodiscard]] std::string Name() const { return folder.filename(); }

  Path folder;
  std::vector<std::string> images = {};
  // Images in formats that are not read.
  std::vector<std::string> unreadable = {};
  std::vector<std::string> videos = {};
  // Only those that hold images or videos.
  std::vector<FolderTree> subfolders = {};
};

}  // namespace ekfsfm
