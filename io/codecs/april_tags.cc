#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "io/codecs/survey_libraries.h"

namespace ekfsfm {

std::vector<FoundTag> FindAprilTags(const cv::Mat& grey) {
  // Outlines are sought at about this size, and then refined in the whole image.
  constexpr int kSearchedSide = 1500;
  constexpr int kMinSide = 32;
  // More would find tags in any texture.
  constexpr int kCorrectedBits = 1;
  if (std::min(grey.cols, grey.rows) < kMinSide) return {};
  const std::unique_ptr<apriltag_family_t, void (*)(apriltag_family_t*)> family(tag36h11_create(),
                                                                                tag36h11_destroy);
  const std::unique_ptr<apriltag_detector_t, void (*)(apriltag_detector_t*)> detector(
      apriltag_detector_create(), apriltag_detector_destroy);
  apriltag_detector_add_family_bits(detector.get(), family.get(), kCorrectedBits);
  const int decimation = 1 + (std::max(grey.cols, grey.rows) - 1) / kSearchedSide;
  detector->quad_decimate = static_cast<float>(decimation);
  image_u8_t image = {grey.cols, grey.rows, static_cast<int>(grey.step), grey.data};
  const std::unique_ptr<zarray_t, void (*)(zarray_t*)> detections(
      apriltag_detector_detect(detector.get(), &image), apriltag_detections_destroy);
  std::vector<FoundTag> tags(zarray_size(detections.get()));
  for (int i = 0; i < std::ssize(tags); ++i) {
    apriltag_detection_t* detection = nullptr;
    zarray_get(detections.get(), i, static_cast<void*>(&detection));
    tags[i].id = detection->id;
    // It counts from the first pixel's corner.
    for (int k = 0; k < 4; ++k)
      tags[i].corners[k] = {detection->p[k][0] - 0.5, detection->p[k][1] - 0.5};
  }
  return tags;
}

}  // namespace ekfsfm
