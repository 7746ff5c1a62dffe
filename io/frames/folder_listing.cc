#include "io/frames/folder_listing.h"

#include <fmt/format.h>

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <set>
#include <utility>

#include "io/frames/chapters.h"
#include "io/frames/folder_tree.h"
#include "io/frames/natural_order.h"
#include "io/images/image_file.h"
#include "sfm/features/picture.h"

namespace ekfsfm {
namespace {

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
std::vector<std::string> TakeCompanions(FolderTree& listing) {
  std::vector<std::string>& images = listing.images;
  const std::set<std::string> all(images.begin(), images.end());
  std::multiset<Path> stems;
  for (const std::string& name : images) stems.insert(Path(name).stem());
  // Photographs of a mask are called so too, but have no frames beside them.
  const auto called = std::ranges::count_if(images, IsCalledMaskOrDepth);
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

// As in a rig's dataset: left, cam1 or image_02.
bool IsCalledCamera(const FolderTree& tree) {
  const std::string name = ToLower(tree.Name());
  const std::string word = name.substr(0, name.find_first_of("0123456789"));
  return word.starts_with("left") || word.starts_with("right") || word.ends_with("left") ||
         word.ends_with("right") || (word != name && (word == "cam" || word == "image_"));
}

// Its images go with frames, and are none.
bool IsCalledCompanion(const FolderTree& tree) {
  const std::string name = ToLower(tree.Name());
  return IsCalledMaskOrDepth(name) || name.find("thumb") != std::string::npos ||
         name.find("thmb") != std::string::npos || name == "@eadir" || name == "misc";
}

// Resized, undistorted, retouched, or its mask.
bool IsMadeFrom(const Path& image, const Path& original) {
  constexpr double kMinCorrelation = 0.8;
  try {
    std::array<cv::Mat, 2> pair = {ReadImage(image), ReadImage(original)};
    if (pair[0].size() != pair[1].size() || LooksLikeAMask(image)) return true;
    for (cv::Mat& one : pair) {
      cv::resize(ToGrey(one), one, {32, 24}, 0, 0, cv::INTER_AREA);
      one.convertTo(one, CV_32F, 1, -cv::mean(one)[0]);
    }
    return pair[0].dot(pair[1]) > kMinCorrelation * cv::norm(pair[0]) * cv::norm(pair[1]);
  } catch (const FileError&) {
    return false;
  }
}

class FrameGatherer {
 public:
  FrameListing Gather(const Path& input) {
    FolderTree tree = FolderTree::Of(input);
    if (tree.ImageCount() <= kMaxPreviews && tree.VideoCount() > 0)
      return Chapters(std::move(tree));
    while (tree.images.size() <= kMaxPreviews && Descend(tree)) {
    }
    listing_.folder = tree.folder;
    Take(tree, {});
    CheckFrameCount(listing_.names.size(), input, "images");
    Warn(companions_,
         "taken for masks or depth maps, not frames; --masks applies those called NAME.png");
    Warn(unreadable_, "not read; convert this format to JPEG, PNG or TIFF");
    if (listing_.names.empty())
      throw FileError(
          input, unreadable_.empty() ? "the folder holds no images" : listing_.warnings.back());
    Warn(left_out_, "left out; give a folder or a video as the input to use it");
    Warn(subfolders_, "the images in there were used too; move them away if they are no frames");
    return std::move(listing_);
  }

 private:
  // To the subfolder that has the frames, if one alone does. The rest of its images are previews.
  bool Descend(FolderTree& tree) {
    std::vector<FolderTree*> candidates;
    for (FolderTree& inner : tree.subfolders) {
      if (inner.ImageCount() > tree.images.size()) candidates.push_back(&inner);
    }
    if (!std::ranges::all_of(candidates,
                             [](const FolderTree* inner) { return IsCalledCompanion(*inner); }))
      std::erase_if(candidates, [](const FolderTree* inner) { return IsCalledCompanion(*inner); });
    const auto has_own = [](const FolderTree* inner) {
      return inner->images.size() > kMaxPreviews;
    };
    auto chosen = candidates.end();
    for (const char* usual : {"mav0", "cam0", "images", "rgb", "color", "image_0", "DCIM"}) {
      if (chosen == candidates.end())
        chosen = std::ranges::find(candidates, usual, &FolderTree::Name);
    }
    if (chosen == candidates.end() && !candidates.empty()) {
      for (const std::string& name : std::exchange(tree.images, {}))
        left_out_.push_back(tree.folder / name);
    }
    if (candidates.size() == 1) chosen = candidates.begin();
    if (chosen == candidates.end() && std::ranges::count_if(candidates, has_own) == 1)
      chosen = std::ranges::find_if(candidates, has_own);
    if (chosen == candidates.end()) {
      if (std::ranges::any_of(candidates,
                              [](const FolderTree* inner) { return IsCalledCamera(*inner); }))
        throw FileError(
            tree.folder,
            fmt::format("several folders in it hold images, such as {} and {}; give one of them",
                        candidates.front()->Name(), candidates.back()->Name()));
      return false;
    }
    for (const FolderTree* other : candidates) {
      // Such as images_4, which holds small copies.
      if (other != *chosen && !other->Name().starts_with((*chosen)->Name() + '_'))
        left_out_.push_back(other->folder);
    }
    FolderTree inner = std::move(**chosen);
    tree = std::move(inner);
    return true;
  }

  // Of images that were taken, by one that has the same name. A camera may also count afresh.
  [[nodiscard]] bool HoldsCopies(const FolderTree& tree) const {
    if (tree.images.empty()) return false;
    const Path sample = tree.folder / tree.images[tree.images.size() / 2];
    const auto original = std::ranges::find(listing_.names, FrameStem(sample), FrameStem);
    return original != listing_.names.end() && IsMadeFrom(sample, listing_.folder / *original);
  }

  void Take(FolderTree& tree, const Path& prefix) {
    for (const std::string& name : TakeCompanions(tree)) companions_.push_back(prefix / name);
    // A camera may write each photograph both raw and as JPEG, and a phone with a moment of video.
    std::set<Path> stems;
    for (const std::string& name : tree.images) {
      stems.insert(Path(name).stem());
      listing_.names.push_back(prefix / name);
    }
    for (const std::string& name : tree.unreadable) {
      if (!stems.contains(Path(name).stem())) unreadable_.push_back(prefix / name);
    }
    for (const std::string& name : tree.videos) {
      if (!stems.contains(Path(name).stem())) left_out_.push_back(tree.folder / name);
    }
    for (FolderTree& inner : tree.subfolders) {
      if (IsCalledCompanion(inner)) continue;
      if (inner.ImageCount() == 0 || IsCalledCamera(inner) || HoldsCopies(inner)) {
        left_out_.push_back(inner.folder);
        continue;
      }
      if (!tree.images.empty()) subfolders_.push_back(inner.folder);
      Take(inner, prefix / inner.Name());
    }
  }

  FrameListing Chapters(FolderTree tree) {
    while (tree.videos.empty() &&
           std::ranges::count_if(tree.subfolders, &FolderTree::VideoCount) == 1) {
      FolderTree inner = std::move(*std::ranges::find_if(tree.subfolders, &FolderTree::VideoCount));
      tree = std::move(inner);
    }
    if (tree.videos.empty())
      throw FileError(tree.folder, "several folders in it hold videos; give one of them");
    for (const FolderTree& inner : tree.subfolders) left_out_.push_back(inner.folder);
    Warn(left_out_, "left out; give a folder or a video as the input to use it");
    SortChapters(tree.videos);
    return {tree.folder, std::move(tree.videos), std::move(listing_.warnings), true};
  }

  void Warn(std::span<const std::string> names, std::string_view what) {
    if (!names.empty()) listing_.warnings.push_back(fmt::format("{}: {}", ListSome(names), what));
  }

  FrameListing listing_;
  std::vector<std::string> companions_;
  std::vector<std::string> unreadable_;
  std::vector<std::string> left_out_;
  std::vector<std::string> subfolders_;
};

}  // namespace

FrameListing ListFrames(const Path& input) {
  return FrameGatherer().Gather(input.has_filename() ? input : input.parent_path());
}

}  // namespace ekfsfm
