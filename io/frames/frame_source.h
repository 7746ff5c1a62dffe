#pragma once

#include <functional>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <vector>

#include "io/codecs/picture.h"
#include "io/frames/camera_folders.h"
#include "io/frames/folder_listing.h"
#include "io/frames/masks.h"
#include "io/images/levels.h"
#include "io/images/xmp.h"
#include "io/text/date_time.h"
#include "sfm/scene/camera_group.h"

namespace ekfsfm {

struct SourceFrame {
  void ReleasePixels();

  std::string name;
  // Its place in the whole input, from 0.
  int index = 0;
  // The index, where the input has no times.
  double time = 0;
  // A video's frames come decoded. A folder's name a file, so that any thread can decode it.
  // No pixels of a frame are ever written to again.
  cv::Mat image = {};
  Path file = {};
  // Why the frame cannot be used.
  std::string problem = {};
  // Zero where the image is transparent or masked. Empty if it is nowhere.
  cv::Mat mask = {};
  // Masks were given, but none for this frame.
  bool lacks_mask = false;
  // These outlast the image.
  cv::Size size = {};
  CameraTag tag = {};
  // For an image that is grey.
  Chroma chroma = {};
  // Of a rig: its camera's number, and for the first camera what the others took then, in order.
  int camera = 0;
  std::vector<SourceFrame> others = {};
};

struct FrameSelection {
  // Image names, or a video's frame numbers. Both ends count.
  std::string first;
  std::string last;
  int stride = 1;
  // A root with several cameras gives them all.
  bool as_rig = false;
};

struct SourceDescription {
  // The folder that holds the images or the video.
  Path folder;
  // The video's chapters, or all the folder's images, whether selected or not.
  std::vector<Path> files;
  bool is_video = false;
  // A video that can be read only once, as it comes.
  bool is_stream = false;
  bool has_times = false;
  // Of the usual frames.
  cv::Size size;
  CameraTag tag;
  Projection projection = Projection::kUnstated;
  // A pixel's width over its height.
  double pixel_aspect = 1;
  // An estimate for a video, and zero if it does not say.
  int frames = 0;
  // Of the whole input, whatever part is selected. Exact for a video only once it has been read.
  int sequence_length = 0;
  double frames_per_second = 30;
  // A folder's selected frames. A video's are not known ahead, so it has its first and its last.
  struct Moment {
    int index = 0;
    double time = 0;
  };
  std::vector<Moment> moments;
  // What a video's header says, by the camera's clock.
  struct Recorded {
    DateTime date = {};
    // Of the file that has it, in seconds.
    double duration = 0;
    // What its maker is known to mean by it.
    bool is_local = false;
    bool is_of_the_end = false;
  };
  Recorded recorded;
  // For each of a video's files, in seconds.
  std::vector<double> chapter_starts;
  // It is a video with a GoPro's sensor track.
  bool has_telemetry = false;

  // Of a rig: the camera's folder in the root, its number there, and for the first camera the
  // others.
  std::string camera_name;
  std::optional<int> camera_number;
  std::vector<SourceDescription> others;

  // These may grow while frames are read.
  std::vector<std::string> warnings;
};

// An ordered capture.
//
//   const auto source = OpenFrames(path, {});
//   while (std::optional<SourceFrame> frame = source->Next()) source->Load(*frame);
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  virtual std::optional<SourceFrame> Next() = 0;

  // Of the selected frames, as Capture::FrameNames() has them.
  [[nodiscard]] virtual std::vector<std::string> Names() const { return {}; }

  // Asked within Next() while a stream is silent. Once it says yes, the stream has ended.
  virtual void EndWhen(const std::function<bool()>& /*should_end*/) {}

  // Throws FileError if they cannot be for these frames.
  void UseMasks(const Path& masks) { masks_.emplace(masks, description_.size); }

  // For a calibration that gives each image its own camera. It sets the tag of a frame that has its
  // size.
  void UseCameras(std::function<void(SourceFrame&)> cameras) { cameras_ = std::move(cameras); }

  // Sets the frame's image, mask, size and tag, or else its problem, and those of its `others`.
  // Safe from any thread.
  void Load(SourceFrame& frame, Colours colours = Colours::kMerged) const;

  [[nodiscard]] const SourceDescription& Description() const { return description_; }

  [[nodiscard]] const std::optional<Levels>& CommonLevels() const { return levels_; }

 protected:
  SourceDescription description_;
  // Of all its images of over 8 bits, so that a value keeps its brightness along the sequence.
  std::optional<Levels> levels_;

 private:
  void LoadAlone(SourceFrame& frame, Colours colours) const;

  std::optional<Masks> masks_;
  std::function<void(SourceFrame&)> cameras_;
};

std::string VideoFrameName(int index);

// A video file, a folder of its chapters or of images, a dataset's root with one image folder in
// it, or a stream: a camera, a pipe or kStandardInput.
std::unique_ptr<FrameSource> OpenFrames(const Path& input, const FrameSelection& selection);

std::unique_ptr<FrameSource> OpenImageFolder(const FrameListing& listing,
                                             const FrameSelection& selection);
std::unique_ptr<FrameSource> OpenRig(std::span<const CameraFolder> cameras,
                                     const FrameSelection& selection);
std::unique_ptr<FrameSource> OpenChapters(const FrameListing& listing,
                                          const FrameSelection& selection);
std::unique_ptr<FrameSource> OpenVideoFile(const Path& input, const FrameSelection& selection);
std::unique_ptr<FrameSource> OpenVideoStream(const Path& input, const FrameSelection& selection);

}  // namespace ekfsfm
