#include "io/frames/frame_source.h"

#include <utility>

#include "io/images/exif.h"
#include "io/images/image_file.h"
#include "io/images/image_kind.h"
#include "sfm/features/picture.h"

namespace ekfsfm {
namespace {

void Discard(SourceFrame& frame, const std::string& problem) {
  frame.problem = problem;
  frame.ReleasePixels();
}

}  // namespace

void SourceFrame::ReleasePixels() {
  image.release();
  mask.release();
  chroma = {};
}

void FrameSource::Load(SourceFrame& frame, Colours colours) const {
  if (!frame.problem.empty()) return;
  try {
    if (!frame.file.empty()) {
      const std::string bytes = ReadFile(frame.file);
      Picture read = DecodePicture(bytes, frame.file, levels_, colours);
      frame.image = std::move(read.image);
      frame.mask = std::move(read.mask);
      frame.chroma = std::move(read.chroma);
      frame.tag = CameraTagIn(bytes, frame.image.cols, frame.image.rows);
    }
    if (colours == Colours::kMerged)
      frame.image = WithColour(frame.image, std::exchange(frame.chroma, {}));
    frame.size = frame.image.size();
    if (cameras_) cameras_(frame);
  } catch (const FileError& error) {
    return Discard(frame, error.Cause());
  }
  if (!masks_) return;
  try {
    const cv::Mat given = masks_->For(frame.name, frame.size);
    frame.lacks_mask = given.empty();
    if (!given.empty()) frame.mask = frame.mask.empty() ? given : cv::Mat(frame.mask & given);
  } catch (const FileError& error) {
    Discard(frame, error.what());
  }
}

std::unique_ptr<FrameSource> OpenFrames(const Path& input, const FrameSelection& selection) {
  if (input == kStandardInput) return OpenVideoStream(input, selection);
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(input, error);
  if (error) throw FileError(input, error.message());
  if (std::filesystem::is_directory(status)) {
    const FrameListing listing = ListFrames(input);
    return listing.are_videos ? OpenChapters(listing, selection)
                              : OpenImageFolder(listing, selection);
  }
  if (std::filesystem::is_fifo(status) || std::filesystem::is_character_file(status))
    return OpenVideoStream(input, selection);
  if (!std::filesystem::is_regular_file(status))
    throw FileError(input, "this is neither a folder nor a video file");
  if (IsImageFile(input))
    throw FileError(input, "this is one image; give the folder that holds the sequence");
  return OpenVideoFile(input, selection);
}

}  // namespace ekfsfm
