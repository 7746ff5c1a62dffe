#pragma once

#include "io/codecs/codecs.h"
#include "io/frames/frame_source.h"
#include "sfm/objects/object_tracker.h"

namespace ekfsfm {

// A video of the frames with the tracker's wireframe and points drawn on.
class OverlayVideo {
 public:
  OverlayVideo(const Path& path, const SourceDescription& source, const ObjectTracker& tracker,
               const Camera& camera);

  void Add(const cv::Mat& image, const PoseEstimate& pose);

  // Ends the file, and throws if it did not come out whole.
  void Close() { writer_->Close(); }

 private:
  const ObjectTracker& tracker_;
  Camera camera_;
  std::vector<std::array<Eigen::Vector3d, 2>> edges_;
  std::unique_ptr<VideoWriter> writer_;
};

}  // namespace ekfsfm
