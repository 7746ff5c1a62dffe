#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/frames/folder_listing.h"
#include "io/frames/frame_source.h"
#include "io/frames/name_pairing.h"
#include "io/frames/timestamps.h"
#include "io/images/exif.h"
#include "io/images/image_file.h"

namespace ekfsfm {
namespace {

class ImageFolder : public FrameSource {
 public:
  ImageFolder(const FrameListing& listing, const FrameSelection& selection) {
    const std::vector<std::string>& names = listing.names;
    description_.folder = listing.folder;
    description_.warnings = listing.warnings;
    const std::vector<double> times =
        FindTimestamps(description_.folder, names, description_.warnings);
    description_.has_times = !times.empty();
    description_.sequence_length = static_cast<int>(names.size());
    for (const std::string& name : names) description_.files.push_back(description_.folder / name);

    const int first = selection.first.empty() ? 0 : IndexOf(selection.first, names);
    const int last = selection.last.empty() ? static_cast<int>(names.size()) - 1
                                            : IndexOf(selection.last, names);
    if (first > last)
      throw FileError(listing.folder, fmt::format("{} comes after {}", names[first], names[last]));
    for (int i = first; i <= last; i += selection.stride) {
      frames_.push_back({.name = names[i],
                         .index = i,
                         .time = times.empty() ? i : times[i],
                         .file = description_.folder / names[i]});
      description_.moments.push_back({i, frames_.back().time});
    }
    description_.frames = static_cast<int>(frames_.size());
    FindUsualSize();
    FindLevels();
  }

  std::optional<SourceFrame> Next() override {
    return next_ < frames_.size() ? std::optional(frames_[next_++]) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string> Names() const override {
    std::vector<std::string> names(frames_.size());
    std::ranges::transform(frames_, names.begin(), &SourceFrame::name);
    return names;
  }

 private:
  [[nodiscard]] int IndexOf(const std::string& wanted,
                            const std::vector<std::string>& names) const {
    const NamePairing pairing = PairNames(std::array{wanted}, names);
    if (const std::optional<size_t> index = pairing.partners[0]) return static_cast<int>(*index);
    throw FileError(description_.folder / wanted,
                    pairing.ambiguous.empty()
                        ? "there is no such image"
                        : "several subfolders have such an image; give its folder too");
  }

  // By a vote of frames from all over the sequence, since any one may be the odd one.
  void FindUsualSize() {
    constexpr int kVotesToWin = 3;
    const size_t stride = frames_.size() / 5 + 1;
    std::map<std::pair<int, int>, std::vector<CameraTag>> votes;
    int best = 0;
    std::optional<FileError> failure;
    for (size_t offset = 0; offset < stride && best < kVotesToWin; ++offset) {
      for (size_t i = offset; i < frames_.size() && best < kVotesToWin; i += stride) {
        try {
          const cv::Size size = ReadImageSize(frames_[i].file);
          std::vector<CameraTag>& tags = votes[{size.width, size.height}];
          const std::string metadata = ReadMetadataBytes(frames_[i].file);
          tags.push_back(CameraTagIn(metadata, size.width, size.height));
          if (std::ssize(tags) <= best) continue;
          best = static_cast<int>(tags.size());
          description_.size = size;
          description_.tag = std::ranges::count(tags, tags.back()) > 1 ? tags.back() : tags[0];
          description_.projection = ProjectionIn(metadata);
        } catch (const FileError& error) {
          if (!failure) failure = error;
        }
      }
    }
    if (best == 0 && failure) throw FileError(*failure);
  }

  // From frames all over the sequence. In a folder of mixed depths each image keeps its own.
  void FindLevels() {
    constexpr size_t kMaxSamples = 16;
    const size_t count = std::min(kMaxSamples, frames_.size());
    std::optional<Levels> all;
    for (size_t i = 0; i < count; ++i) {
      try {
        const std::optional<Levels> own =
            ReadLevels(frames_[i * (frames_.size() - 1) / std::max<size_t>(count - 1, 1)].file);
        if (!own) return;
        // A blank frame, such as behind a thermal camera's shutter, says nothing of the scene.
        if (own->darkest == own->brightest) continue;
        if (!all) all = own;
        all->Include(*own);
      } catch (const FileError&) {
        continue;  // It is reported when its turn comes.
      }
    }
    levels_ = all;
  }

  std::vector<SourceFrame> frames_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> OpenImageFolder(const FrameListing& listing,
                                             const FrameSelection& selection) {
  return std::make_unique<ImageFolder>(listing, selection);
}

}  // namespace ekfsfm
