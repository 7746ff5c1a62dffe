#include "io/frames/revisit.h"

#include <fmt/format.h>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Only for loading the files that it is given.
struct NamedImages : FrameSource {
  std::optional<SourceFrame> Next() override { return std::nullopt; }
};

// A folder's own frames tell the levels of deep images. A rig's lie in subfolders.
std::unique_ptr<FrameSource> LoaderFor(const Path& folder) {
  try {
    return OpenFrames(folder, {});
  } catch (const FileError&) {
    return std::make_unique<NamedImages>();
  }
}

}  // namespace

void RevisitFrames(const FrameOrigins& origins, std::span<const int> wanted, Colours colours,
                   const std::function<void(size_t, const SourceFrame&)>& visit) {
  std::vector<std::pair<size_t, SourceFrame>> batch;
  const auto visit_batch = [&](const FrameSource& loader) {
    ForEachIndex(
        batch.size(),
        [&](size_t k) {
          SourceFrame frame = std::move(batch[k].second);
          loader.Load(frame, colours);
          visit(batch[k].first, frame);
        },
        1);
    batch.clear();
  };
  std::map<std::string, size_t> in_video;
  for (size_t i = 0; i < wanted.size(); ++i) {
    const std::string& name = origins.names[wanted[i]];
    const Path file = origins.files.empty() ? Path() : origins.files[wanted[i]];
    if (file.empty() && origins.is_video) {
      in_video[name] = i;
    } else {
      batch.emplace_back(
          i, SourceFrame{.name = name, .file = file.empty() ? origins.source / name : file});
    }
  }
  if (!batch.empty()) visit_batch(*LoaderFor(batch[0].second.file.parent_path()));
  if (in_video.empty()) return;
  const std::unique_ptr<FrameSource> video = OpenFrames(origins.source, {});
  while (!in_video.empty()) {
    std::optional<SourceFrame> frame = video->Next();
    if (!frame) break;
    if (const auto found = in_video.extract(frame->name))
      batch.emplace_back(found.mapped(), std::move(*frame));
    if (std::ssize(batch) == 2 * AvailableThreads()) visit_batch(*video);
  }
  for (const auto& [name, i] : in_video)
    batch.emplace_back(i, SourceFrame{.name = name, .problem = "it is not there"});
  visit_batch(*video);
}

std::string MismatchOf(const SourceFrame& frame, int width, int height) {
  if (!frame.problem.empty() || frame.size == cv::Size(width, height)) return frame.problem;
  return fmt::format("it is {}x{}, but its camera is {}x{}", frame.size.width, frame.size.height,
                     width, height);
}

}  // namespace ekfsfm
