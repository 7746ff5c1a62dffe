#pragma once

#include <deque>
#include <map>

#include "ekfsfm/sfm/exposure.h"
#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/features/extractor_pool.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// What parts two captures in one map, so that neither order nor motion seems to lead across.
constexpr int kPositionsBetweenCaptures = 10;
constexpr double kPauseBetweenCaptures = 1000;

struct MappingFrame {
  // Throws std::invalid_argument unless there is one for each of so many `cameras`.
  static MappingFrame Of(std::span<const Exposure> exposures, size_t cameras);

  // Copies them, unless they stay as they are anyway.
  void OwnPixels();
  // Itself for 0, and then each of `others`, as the views of its instant are numbered.
  [[nodiscard]] MappingFrame& OfView(size_t rank) { return rank == 0 ? *this : others[rank - 1]; }
  [[nodiscard]] const MappingFrame& OfView(size_t rank) const {
    return rank == 0 ? *this : others[rank - 1];
  }

  cv::Mat image;
  double time = 0;
  // Extracted in advance. They save time, and never change the result.
  std::optional<Features> features = {};
  // Set for both of the first two frames, this starts the map as the paper does.
  std::optional<Rigid3> known_cam_from_world = {};
  // 8-bit, and zero where the image is to be ignored. May be empty.
  cv::Mat mask = {};
  CameraTag tag = {};
  std::optional<Fix> fix = {};
  // For a grey image.
  Chroma chroma = {};
  // The caller will not write to the image, the mask or the chroma again.
  bool pixels_stay = false;
  // Of a rig: its camera's number, and for the first camera what the others took then, in order.
  int camera = 0;
  std::vector<MappingFrame> others = {};
};

// Refuses frames that cannot follow those before.
class FrameCheck {
 public:
  explicit FrameCheck(const CalibrationOptions& options)
      : allow_other_sizes_(options.allow_other_sizes), other_sizes_(options.rig.size()) {}

  // Throws std::invalid_argument, and stays as it was, for the wrong type, size, time or camera.
  void Admit(const MappingFrame& frame);

 private:
  bool allow_other_sizes_;
  cv::Size size_;
  std::vector<cv::Size> other_sizes_;
  double time_ = -std::numeric_limits<double>::infinity();
};

// Turns frames into views of the map. Any that it has already are of another capture and clock.
class FrameIntake {
 public:
  FrameIntake(Map& map, const FeatureOptions& options, const CalibrationOptions& calibration,
              MappingStatistics& statistics);

  // Adds a view without features, and those of a rig's other cameras after it. Throws as FrameCheck
  // does, and then adds none.
  ViewId Admit(const MappingFrame& frame);

  // Gives the views of its instant their SIFT features.
  void Describe(ViewId view, MappingFrame& frame);
  Features Extract(MappingFrame& frame, ExtractorPool<FeatureExtractor>& extractors);
  // For the end of the run. The oldest views lose theirs when they take too much memory.
  void KeepPixels(ViewId view, const MappingFrame& frame);

  // For a rig's camera. One that repeats the first one's view has only to give that depth, and is
  // searched an octave more coarsely, which takes a quarter of the time.
  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors(int camera);
  void FreeBuffers() {
    extractors_.FreeBuffers();
    coarse_extractors_.FreeBuffers();
  }

 private:
  void AdmitCompanion(const MappingFrame& frame, double lag);

  Map& map_;
  FrameCheck check_;
  ExtractorPool<FeatureExtractor> extractors_;
  ExtractorPool<FeatureExtractor> coarse_extractors_;
  ResolutionOptions resolution_;
  CalibrationOptions calibration_;
  MappingStatistics& statistics_;
  // Of the present capture.
  ViewId first_view_;
  int next_position_ = 0;
  // For each of a rig's further cameras, once it has had a frame.
  std::map<int, int> group_of_camera_;
  // With their bytes, the oldest first.
  std::deque<std::pair<ViewId, size_t>> with_pixels_;
  size_t pixel_bytes_ = 0;
};

}  // namespace ekfsfm
