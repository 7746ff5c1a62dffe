#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/frames/exif.h"
#include "io/frames/frame_source.h"
#include "io/frames/image_file.h"
#include "io/frames/natural_order.h"
#include "io/frames/timestamps.h"
#include "io/sensor_layout.h"

namespace ekfsfm {
namespace {

struct Listing {
  std::vector<std::string> images;
  std::vector<std::string> folders;
};

Listing ListFolder(const Path& folder) {
  Listing listing;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    std::string name = entry.path().filename().string();
    if (name.starts_with('.') || name == "__MACOSX") continue;
    std::error_code broken_link;
    if (entry.is_directory(broken_link)) {
      listing.folders.push_back(std::move(name));
    } else if (!entry.is_other(broken_link) && IsImageFile(entry.path())) {
      listing.images.push_back(std::move(name));
    }
    if (listing.images.size() > kMaxFrames)
      throw FileError(folder, fmt::format("it holds more than the limit of {} images", kMaxFrames));
  }
  if (error) throw FileError(folder, error.message());
  SortNaturally(listing.images);
  SortNaturally(listing.folders);
  return listing;
}

// The folder itself, or the image folder of the dataset whose root it is.
Path FindImageFolder(const Path& input, Listing& listing) {
  // A root may hold a preview or two.
  if (listing.images.size() > 2) return input;
  if (const std::optional<Path> camera = FindInSensorLayout(input, {"cam0/data", "cam1/data"})) {
    listing = ListFolder(*camera);
    return *camera;
  }
  std::map<std::string, Listing> candidates;
  for (const std::string& name : listing.folders) {
    try {
      Listing inner = ListFolder(input / name);
      if (inner.images.size() > listing.images.size()) candidates[name] = std::move(inner);
    } catch (const FileError&) {
      continue;  // Such as lost+found.
    }
  }
  if (candidates.empty()) return input;
  auto chosen = candidates.size() == 1 ? candidates.begin() : candidates.end();
  for (const char* usual : {"images", "rgb", "image_0"}) {
    if (chosen == candidates.end()) chosen = candidates.find(usual);
  }
  if (chosen == candidates.end()) {
    throw FileError(
        input, fmt::format("several folders in it hold images, such as {} and {}; give one of them",
                           candidates.begin()->first, candidates.rbegin()->first));
  }
  listing = std::move(chosen->second);
  return input / chosen->first;
}

class ImageFolder : public FrameSource {
 public:
  ImageFolder(const Path& input, const FrameSelection& selection) {
    Listing listing = ListFolder(input);
    description_.folder =
        FindImageFolder(input.has_filename() ? input : input.parent_path(), listing);
    const std::vector<std::string>& names = listing.images;
    if (names.empty()) throw FileError(input, "the folder holds no images");
    const std::vector<double> times =
        FindTimestamps(description_.folder, names, description_.warnings);
    description_.has_times = !times.empty();
    description_.sequence_length = static_cast<int>(names.size());
    for (const std::string& name : names) description_.files.push_back(description_.folder / name);

    const int first = selection.first.empty() ? 0 : IndexOf(selection.first, names);
    const int last = selection.last.empty() ? static_cast<int>(names.size()) - 1
                                            : IndexOf(selection.last, names);
    if (first > last)
      throw FileError(input, fmt::format("{} comes after {}", names[first], names[last]));
    for (int i = first; i <= last; i += selection.stride) {
      frames_.push_back({.name = names[i],
                         .index = i,
                         .time = times.empty() ? i : times[i],
                         .file = description_.folder / names[i]});
    }
    description_.frames = static_cast<int>(frames_.size());
    FindUsualSize();
  }

  std::optional<SourceFrame> Next() override {
    return next_ < frames_.size() ? std::optional(frames_[next_++]) : std::nullopt;
  }

 private:
  [[nodiscard]] int IndexOf(const std::string& wanted,
                            const std::vector<std::string>& names) const {
    auto found = std::find(names.begin(), names.end(), Path(wanted).filename().string());
    if (found == names.end())
      found = std::find_if(names.begin(), names.end(),
                           [&](const std::string& name) { return Path(name).stem() == wanted; });
    if (found == names.end())
      throw FileError(description_.folder / wanted, "there is no such image");
    return static_cast<int>(found - names.begin());
  }

  // By a vote of frames from all over the sequence, since any one may be the odd one.
  void FindUsualSize() {
    constexpr int kVotesToWin = 3;
    const size_t stride = frames_.size() / 5 + 1;
    std::map<std::pair<int, int>, int> votes;
    int best = 0;
    std::optional<FileError> failure;
    for (size_t offset = 0; offset < stride && best < kVotesToWin; ++offset) {
      for (size_t i = offset; i < frames_.size() && best < kVotesToWin; i += stride) {
        try {
          const cv::Size size = ReadImageSize(frames_[i].file);
          const int count = ++votes[{size.width, size.height}];
          if (count <= best) continue;
          best = count;
          description_.size = size;
          description_.exif_focal_length =
              ReadExifFocalLength(frames_[i].file, size.width, size.height);
        } catch (const FileError& error) {
          if (!failure) failure = error;
        }
      }
    }
    if (best == 0 && failure) throw FileError(*failure);
  }

  std::vector<SourceFrame> frames_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> OpenImageFolder(const Path& input, const FrameSelection& selection) {
  return std::make_unique<ImageFolder>(input, selection);
}

}  // namespace ekfsfm
