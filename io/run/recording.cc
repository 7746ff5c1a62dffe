#include "io/run/recording.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <condition_variable>

#include "io/base/result_layout.h"
#include "io/poses/trajectory_writer.h"

namespace ekfsfm {
namespace {

constexpr const char* kLivePosesName = "live_trajectory.tum";
// As an image folder's times are read.
constexpr const char* kFrameTimesName = "rgb.txt";

void SyncNowAndThen(const std::stop_token& stop, const Path& folder) {
  constexpr std::chrono::seconds kInterval(15);
  const int handle = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any sleeper;
  while (!sleeper.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); }))
    syncfs(handle);
  close(handle);
}

// It may find room again after a write has failed.
void Append(std::ofstream& file, const std::string& text) {
  file.clear();
  file << text << std::flush;
}

}  // namespace

Recording::Recording(const Path& out) : folder_(UnusedPath(out, kRecordingFolder)) {
  std::error_code cause;
  std::filesystem::create_directories(folder_ / kFramesFolder, cause);
  if (cause) throw FileError(folder_, "cannot be written: " + cause.message());
  poses_.open(folder_ / kLivePosesName);
  Append(poses_, FormatTum({}));
  syncer_ = std::jthread(SyncNowAndThen, folder_);
}

Recording::~Recording() {
  syncer_ = {};
  if (is_discarded_ || IsEmpty()) {
    for (const char* name : {kLivePosesName, kFrameTimesName}) unlink((folder_ / name).c_str());
  }
  // Only empty folders go.
  rmdir((folder_ / kFramesFolder).c_str());
  rmdir(folder_.c_str());
}

void Recording::AddFrame(const SourceFrame& frame, std::string_view jpeg) {
  // The last room on a disk is for the poses, which tell most in fewest bytes.
  const std::uintmax_t reserve = (256 << 10) + 200 * (saved_.size() + unsaved_.size());
  const Path name = Path(kFramesFolder) / frame.name;
  try {
    std::error_code unknown;
    if (std::filesystem::space(folder_, unknown).available < reserve + jpeg.size())
      throw FileError(folder_, "cannot be written: the disk is full");
    // First, since a frame without a time would spoil the list.
    if (!times_.is_open()) times_.open(folder_ / kFrameTimesName);
    Append(times_, fmt::format("{} {}\n", frame.time, name.string()));
    WriteFile(folder_ / name, jpeg);
    saved_.push_back(name);
  } catch (const FileError& error) {
    unlink((folder_ / name).c_str());
    unsaved_.push_back(name);
    why_unsaved_ = error.Cause();
  }
}

void Recording::AddPose(const PoseEstimate& pose) {
  has_pose_ |= pose.status != PoseStatus::kNoPose;
  Append(poses_, FormatLivePose(pose));
}

std::optional<std::string> Recording::HandFramesTo(OutputFolder& out) const {
  for (const std::string& name : saved_) out.Adopt(name, folder_ / name);
  if (unsaved_.empty()) return std::nullopt;
  return fmt::format("{}: {}", ListSome(unsaved_), why_unsaved_);
}

}  // namespace ekfsfm
