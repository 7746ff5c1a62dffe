#pragma once

#include <fstream>
#include <thread>

#include "ekfsfm/pose/ekfpnp.h"
#include "io/frames/frame_source.h"
#include "io/results/output_folder.h"

namespace ekfsfm {

// A stream's poses and frames, written as they come into a folder that the user can see. That stays
// however the run ends, unless it is empty or the result has taken its place. A full disk costs
// only what does not fit.
class Recording {
 public:
  // In a new subfolder of `out`. Throws FileError.
  explicit Recording(const Path& out);
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;
  ~Recording();

  void AddFrame(const SourceFrame& frame, std::string_view jpeg);
  void AddPose(const PoseEstimate& pose);

  // Makes the frames a part of the result. Returns a warning if some could not be saved.
  std::optional<std::string> HandFramesTo(OutputFolder& out) const;
  // Once the result is whole.
  void Discard() { is_discarded_ = true; }

  [[nodiscard]] const Path& Folder() const { return folder_; }
  [[nodiscard]] bool IsEmpty() const { return saved_.empty() && !has_pose_; }

 private:
  Path folder_;
  std::ofstream poses_;
  std::ofstream times_;
  std::vector<std::string> saved_;
  std::vector<std::string> unsaved_;
  std::string why_unsaved_;
  bool has_pose_ = false;
  bool is_discarded_ = false;
  std::jthread syncer_;
};

}  // namespace ekfsfm
