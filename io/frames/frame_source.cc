#include "io/frames/frame_source.h"

#include <fmt/format.h>

#include <utility>

#include "io/images/exif.h"
#include "io/images/image_file.h"
#include "io/images/image_kind.h"
#include "sfm/features/picture.h"

namespace ekfsfm {
namespace {

void RequireNoRobotLog(const Path& input) {
  std::error_code ignored;
  // Reading a pipe would take its start away.
  const auto start_of = [&](const Path& file) {
    return std::filesystem::is_regular_file(file, ignored) ? ReadFileStart(file, 64)
                                                           : std::string();
  };
  const std::string start = start_of(input);
  const bool is_ros2 = start_of(input / "metadata.yaml").starts_with("rosbag2_") ||
                       (start.starts_with("SQLite") && input.extension() == ".db3");
  const char* format = start.starts_with("#ROSBAG")    ? "a ROS 1 bag"
                       : start.starts_with("\x89MCAP") ? "an MCAP log"
                       : is_ros2                       ? "a ROS 2 bag"
                                                       : nullptr;
  if (format != nullptr)
    throw FileError(
        input,
        fmt::format("this is {}; install ekfsfm[ros], and run python -m ekfsfm.ros {} --out DIR",
                    format, input.string()));
}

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
  LoadAlone(frame, colours);
  for (SourceFrame& other : frame.others) {
    if (!frame.problem.empty())
      other.problem = "the first camera's frame of that instant cannot be used";
    LoadAlone(other, colours);
    if (const cv::Size usual = description_.others[other.camera - 1].size;
        other.problem.empty() && other.size != usual)
      Discard(other, fmt::format("it is {}x{}, but its camera's frames are {}x{}", other.size.width,
                                 other.size.height, usual.width, usual.height));
  }
}

void FrameSource::LoadAlone(SourceFrame& frame, Colours colours) const {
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
    if (cameras_ && frame.camera == 0) cameras_(frame);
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
  RequireNoRobotLog(input);
  if (std::filesystem::is_directory(status)) {
    const std::vector<CameraFolder> cameras = FindCameraFolders(input);
    if (!cameras.empty() && selection.as_rig) return OpenRig(cameras, selection);
    const FrameListing listing = ListFrames(cameras.empty() ? input : cameras[0].folder);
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
