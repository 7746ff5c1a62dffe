#include "sfm/features/picture.h"

#include <opencv2/imgproc.hpp>

namespace ekfsfm {
namespace {

// Of (Y, Cb, Cr, 1).
cv::Matx34f BgrFromPlanes(const Chroma& chroma) {
  const float grey = chroma.is_full_range ? 1 : 255.F / 219;
  const float gain = chroma.is_full_range ? 2 : 2 * 255.F / 224;
  const float blue = gain * (1 - chroma.blue_share);
  const float red = gain * (1 - chroma.red_share);
  const float green_share = 1 - chroma.red_share - chroma.blue_share;
  const cv::Matx33f linear(grey, blue, 0, grey, -blue * chroma.blue_share / green_share,
                           -red * chroma.red_share / green_share, grey, 0, red);
  const float black = chroma.is_full_range ? 0 : 16;
  return linear * cv::Matx34f(1, 0, 0, -black, 0, 1, 0, -128, 0, 0, 1, -128);
}

}  // namespace

void ColourKeypoints(const cv::Mat& image, const Chroma& chroma, std::span<Keypoint> keypoints) {
  const cv::Matx34f bgr_from_planes = BgrFromPlanes(chroma);
  for (Keypoint& keypoint : keypoints) {
    const std::int64_t x = std::clamp(cvRound(keypoint.pixel.x()), 0, image.cols - 1);
    const std::int64_t y = std::clamp(cvRound(keypoint.pixel.y()), 0, image.rows - 1);
    const auto* at = image.ptr<std::uint8_t>(static_cast<int>(y), static_cast<int>(x));
    cv::Vec3b bgr = image.channels() == 3 ? cv::Vec3b(at) : cv::Vec3b::all(*at);
    if (image.channels() == 1 && !chroma.blue.empty()) {
      const cv::Point in_chroma(static_cast<int>(x * chroma.blue.cols / image.cols),
                                static_cast<int>(y * chroma.blue.rows / image.rows));
      bgr = bgr_from_planes * cv::Vec4f(*at, chroma.blue.at<std::uint8_t>(in_chroma),
                                        chroma.red.at<std::uint8_t>(in_chroma), 1);
      if (!chroma.to_display.nodes.empty()) bgr = chroma.to_display(bgr);
    }
    keypoint.colour = {bgr[2], bgr[1], bgr[0]};
  }
}

cv::Mat WithColour(const cv::Mat& image, const Chroma& chroma) {
  if (chroma.blue.empty()) return image;
  std::vector<cv::Mat> planes = {image, {}, {}};
  cv::resize(chroma.blue, planes[1], image.size());
  cv::resize(chroma.red, planes[2], image.size());
  cv::Mat merged;
  cv::merge(planes, merged);
  cv::Mat bgr;
  cv::transform(merged, bgr, BgrFromPlanes(chroma));
  chroma.to_display.ApplyTo(bgr);
  return bgr;
}

bool IsMasked(const cv::Mat& mask, const Eigen::Vector2f& pixel) {
  if (mask.empty()) return false;
  for (const int y : {cvFloor(pixel.y()), cvCeil(pixel.y())}) {
    for (const int x : {cvFloor(pixel.x()), cvCeil(pixel.x())}) {
      if (mask.at<std::uint8_t>(std::clamp(y, 0, mask.rows - 1), std::clamp(x, 0, mask.cols - 1)) ==
          0)
        return true;
    }
  }
  return false;
}

cv::Mat ToGrey(const cv::Mat& image) {
  if (image.channels() == 1) return image;
  cv::Mat grey;
  cv::cvtColor(image, grey, cv::COLOR_BGR2GRAY);
  return grey;
}

}  // namespace ekfsfm
