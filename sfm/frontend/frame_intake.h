#pragma once

#include <deque>

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/features/extractor_pool.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// What parts two captures in one map, so that neither order nor motion seems to lead across.
constexpr int kPositionsBetweenCaptures = 10;
constexpr double kPauseBetweenCaptures = 1000;

struct MappingFrame {
  // Copies them, unless they stay as they are anyway.
  void OwnPixels();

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
};

// Refuses frames that cannot follow those before.
class FrameCheck {
 public:
  explicit FrameCheck(bool allow_other_sizes) : allow_other_sizes_(allow_other_sizes) {}

  // Throws std::invalid_argument, and stays as it was, for the wrong type, size or time.
  void Admit(const MappingFrame& frame);

 private:
  bool allow_other_sizes_;
  cv::Size size_;
  double time_ = -std::numeric_limits<double>::infinity();
};

// Turns frames into views of the map. Any that it has already are of another capture and clock.
class FrameIntake {
 public:
  FrameIntake(Map& map, const FeatureOptions& options, const CalibrationOptions& calibration,
              MappingStatistics& statistics);

  // Adds a view without features. Throws as FrameCheck does, and then adds none.
  ViewId Admit(const MappingFrame& frame);

  // Gives the view its SIFT features.
  void Describe(ViewId view, MappingFrame& frame) {
    map_.SetFeatures(view, Extract(frame, extractors_));
  }
  Features Extract(MappingFrame& frame, ExtractorPool<FeatureExtractor>& extractors);
  // For the end of the run. The oldest views lose theirs when they take too much memory.
  void KeepPixels(ViewId view, const MappingFrame& frame);

  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors() { return extractors_; }

 private:
  Map& map_;
  FrameCheck check_;
  ExtractorPool<FeatureExtractor> extractors_;
  ResolutionOptions resolution_;
  CalibrationOptions calibration_;
  MappingStatistics& statistics_;
  // Of the present capture.
  ViewId first_view_;
  int first_position_ = 0;
  // With their bytes, the oldest first.
  std::deque<std::pair<ViewId, size_t>> with_pixels_;
  size_t pixel_bytes_ = 0;
};

}  // namespace ekfsfm
