#include "io/frames/frame_source.h"

#include <fmt/format.h>

#include "io/frames/image_file.h"

namespace ekfsfm {

void FrameSource::Load(SourceFrame& frame) const {
  try {
    if (!frame.file.empty()) frame.image = ReadImage(frame.file);
  } catch (const FileError& error) {
    frame.problem = error.Cause();
    return;
  }
  if (frame.image.size() == description_.size) return;
  frame.problem = fmt::format("it is {}x{}, but the other frames are {}x{}", frame.image.cols,
                              frame.image.rows, description_.size.width, description_.size.height);
  frame.image.release();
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
