#include "io/frames/folder_listing.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "io/frames/natural_order.h"
#include "io/images/image_file.h"
#include "io/images/image_kind.h"
#include "io/sensor_layout.h"

namespace ekfsfm {
namespace {

struct Listing {
  Path folder;
  std::vector<std::string> images = {};
  std::vector<std::string> unreadable = {};
  std::vector<std::string> folders = {};
};

Listing ListFolder(const Path& folder) {
  Listing listing{folder};
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    std::string name = entry.path().filename().string();
    std::error_code broken_link;
    if (name.starts_with('.') || name == "__MACOSX" || entry.is_other(broken_link)) continue;
    if (entry.is_directory(broken_link)) {
      listing.folders.push_back(std::move(name));
    } else if (IsImageFile(entry.path())) {
      listing.images.push_back(std::move(name));
    } else if (LooksLikeAnImage(entry.path())) {
      listing.unreadable.push_back(std::move(name));
    }
    CheckFrameCount(listing.images.size(), folder, "images");
  }
  if (error) throw FileError(folder, error.message());
  SortNaturally(listing.images);
  SortNaturally(listing.unreadable);
  return listing;
}

Listing ListImageFolder(const Path& input) {
  Listing listing = ListFolder(input);
  // A root may hold a preview or two.
  if (listing.images.size() > 2) return listing;
  if (const std::optional<Path> camera = FindInSensorLayout(input, {"cam0/data", "cam1/data"}))
    return ListFolder(*camera);
  std::map<std::string, Listing> candidates;
  for (const std::string& name : listing.folders) {
    try {
      Listing inner = ListFolder(input / name);
      if (inner.images.size() > listing.images.size()) candidates[name] = std::move(inner);
    } catch (const FileError&) {
      continue;  // Such as lost+found.
    }
  }
  if (candidates.empty()) return listing;
  auto chosen = candidates.size() == 1 ? candidates.begin() : candidates.end();
  for (const char* usual : {"images", "rgb", "color", "image_0"}) {
    if (chosen == candidates.end()) chosen = candidates.find(usual);
  }
  if (chosen == candidates.end()) {
    throw FileError(
        input, fmt::format("several folders in it hold images, such as {} and {}; give one of them",
                           candidates.begin()->first, candidates.rbegin()->first));
  }
  return std::move(chosen->second);
}

bool IsCalledMaskOrDepth(const std::string& name) {
  const std::string lower = ToLower(name);
  const auto is_letter = [&](size_t at) {
    return at < lower.size() && lower[at] >= 'a' && lower[at] <= 'z';
  };
  for (const std::string_view word : {"mask", "masks", "depth"}) {
    const size_t at = lower.rfind(word);
    if (at != std::string::npos && !is_letter(at - 1) && !is_letter(at + word.size())) return true;
  }
  return false;
}

// Nearly all of it is black, or else of one brightness.
bool LooksLikeAMask(const Path& file) {
  try {
    const cv::Mat values = ReadImage(file).reshape(1);
    double brightest = 0;
    cv::minMaxIdx(values, nullptr, &brightest);
    return cv::countNonZero((values > 0) & (values < brightest)) <
           0.05 * static_cast<double>(values.total());
  } catch (const FileError&) {
    return false;
  }
}

// Removes the masks and depth maps that lie beside the frames, and returns them.
std::vector<std::string> TakeCompanions(Listing& listing) {
  std::vector<std::string>& images = listing.images;
  const std::set<std::string> all(images.begin(), images.end());
  std::multiset<Path> stems;
  for (const std::string& name : images) stems.insert(Path(name).stem());
  // Photographs of a mask are called so too, but have no frames beside them.
  const auto called = std::count_if(images.begin(), images.end(), IsCalledMaskOrDepth);
  const bool names_tell = called < std::ssize(images) && 3 * called <= 2 * std::ssize(images) + 3;
  std::optional<bool> twins_are_masks;
  std::vector<std::string> companions;
  std::erase_if(images, [&](const std::string& name) {
    const Path stem = Path(name).stem();
    const bool is_twin = stems.count(stem) > 1 && ToLower(name).ends_with(".png");
    if (is_twin && !twins_are_masks) twins_are_masks = LooksLikeAMask(listing.folder / name);
    const bool is_companion = all.contains(stem.string()) ||
                              (names_tell && IsCalledMaskOrDepth(name)) ||
                              (is_twin && twins_are_masks == true);
    if (is_companion) companions.push_back(name);
    return is_companion;
  });
  return companions;
}

}  // namespace

FrameListing ListFrames(const Path& input) {
  Listing listing = ListImageFolder(input.has_filename() ? input : input.parent_path());
  std::vector<std::string> warnings;
  if (const std::vector<std::string> companions = TakeCompanions(listing); !companions.empty()) {
    warnings.push_back(ListSome(companions) +
                       ": taken for masks or depth maps, not frames; --masks "
                       "applies those called NAME.png");
  }
  // A camera may write each photograph both raw and as JPEG.
  std::set<Path> read;
  for (const std::string& name : listing.images) read.insert(Path(name).stem());
  std::erase_if(listing.unreadable,
                [&](const std::string& name) { return read.contains(Path(name).stem()); });
  if (!listing.unreadable.empty()) {
    warnings.push_back(ListSome(listing.unreadable) +
                       ": not read; convert this format to JPEG, PNG or TIFF");
    if (listing.images.empty()) throw FileError(input, warnings.back());
  }
  if (listing.images.empty()) throw FileError(input, "the folder holds no images");
  return {listing.folder, std::move(listing.images), std::move(warnings)};
}

}  // namespace ekfsfm
