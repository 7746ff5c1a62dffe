#include "io/frames/frame_source.h"

#include "io/images/exif.h"
#include "io/images/image_file.h"
#include "io/images/image_kind.h"

namespace ekfsfm {
namespace {

void Discard(SourceFrame& frame, const std::string& problem) {
  frame.problem = problem;
  frame.image.release();
  frame.mask.release();
}

}  // namespace

void FrameSource::Load(SourceFrame& frame) const {
  if (!frame.problem.empty()) return;
  try {
    if (!frame.file.empty()) {
      MaskedImage read = ReadMaskedImage(frame.file, levels_);
      frame.image = std::move(read.image);
      frame.mask = std::move(read.mask);
      frame.tag = ReadCameraTag(frame.file, frame.image.cols, frame.image.rows);
    }
    frame.size = frame.image.size();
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
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(input, error);
  if (error) throw FileError(input, error.message());
  if (std::filesystem::is_directory(status)) return OpenImageFolder(input, selection);
  if (!std::filesystem::is_regular_file(status))
    throw FileError(input, "this is neither a folder nor a video file");
  if (IsImageFile(input))
    throw FileError(input, "this is one image; give the folder that holds the sequence");
  return OpenVideoFile(input, selection);
}

}  // namespace ekfsfm
