#pragma once

#include <opencv2/core.hpp>

#include "io/base/file.h"

namespace ekfsfm {

// What to ignore in each frame: one image for all, or a folder with NAME.png for the frame NAME,
// as COLMAP has it. NAME may also be without its own suffix.
class Masks {
 public:
  // Throws FileError unless the file, or one of the folder's masks, suits frames of this size.
  Masks(const Path& path, cv::Size size);

  // 255 where the frame is to be used, and 0 elsewhere. Empty if the folder has none for it.
  // Throws FileError for one that is damaged or of another size.
  [[nodiscard]] cv::Mat For(const std::string& frame_name, cv::Size size) const;

 private:
  Path path_;
  cv::Mat for_all_;
};

}  // namespace ekfsfm
