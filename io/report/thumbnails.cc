#include "io/report/thumbnails.h"

#include <bit>
#include <opencv2/imgproc.hpp>

#include "io/images/jpeg_file.h"
#include "sfm/features/picture.h"

namespace ekfsfm {

bool GetsThumbnail(int position, int frames) {
  const auto stride = static_cast<unsigned>(std::max(position, frames - 1) / kMaxThumbnails + 1);
  return static_cast<unsigned>(position) % std::bit_ceil(stride) == 0;
}

std::string MakeThumbnail(const cv::Mat& image, const Chroma& chroma) {
  constexpr double kLongerSide = 160;
  constexpr int kQuality = 70;
  const double scale = kLongerSide / std::max(image.cols, image.rows);
  const cv::Size size(std::max(1, cvRound(scale * image.cols)),
                      std::max(1, cvRound(scale * image.rows)));
  // The mean of four samples for each pixel, which costs the same for an image of any size.
  cv::Mat samples;
  cv::resize(image, samples, size * 2, 0, 0, cv::INTER_NEAREST);
  cv::Mat small;
  cv::resize(samples, small, size, 0, 0, cv::INTER_AREA);
  return EncodeJpeg(small.channels() == 1 ? WithColour(small, chroma) : small, kQuality);
}

}  // namespace ekfsfm
