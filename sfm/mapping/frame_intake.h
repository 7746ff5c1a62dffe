#pragma once

#include "sfm/calibration/calibration_options.h"
#include "sfm/features/extractor.h"
#include "sfm/map/map.h"
#include "sfm/mapping_statistics.h"

namespace ekfsfm {

struct MappingFrame {
  cv::Mat image;
  double time = 0;
  // Extracted in advance. They save time, and never change the result.
  std::optional<Features> features = {};
  // Set for both of the first two frames, this starts the map as the paper does.
  std::optional<Rigid3> known_cam_from_world = {};
  // 8-bit, and zero where the image is to be ignored. May be empty.
  cv::Mat mask = {};
  // For frames that come in an order found by likeness. View says what these are.
  struct Reordering {
    ViewId before = kNone;
    int position = kNone;
  };
  std::optional<Reordering> reordering = {};
  CameraTag tag = {};
  std::optional<Fix> fix = {};
};

// Turns frames into views of the map.
class FrameIntake {
 public:
  FrameIntake(Map& map, const FeatureOptions& options, const CalibrationOptions& calibration,
              MappingStatistics& statistics)
      : map_(map), extractor_(options), calibration_(calibration), statistics_(statistics) {}

  // Adds a view without features. Throws std::invalid_argument, and adds none, for a frame of the
  // wrong type, size or time.
  ViewId Admit(const MappingFrame& frame);

  // Gives the view its SIFT features.
  void Describe(ViewId view, MappingFrame& frame);

 private:
  Map& map_;
  FeatureExtractor extractor_;
  CalibrationOptions calibration_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
