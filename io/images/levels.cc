#include "io/images/levels.h"

#include "pose/statistics.h"

namespace ekfsfm {

Levels Levels::Of(const cv::Mat& image) {
  constexpr int kSamples = 100'000;
  constexpr double kOutlyingShare = 0.001;
  const int step = 1 + static_cast<int>(std::sqrt(static_cast<double>(image.total()) / kSamples));
  std::vector<double> values;
  cv::Mat1d row;
  for (int y = 0; y < image.rows; y += step) {
    image.row(y).reshape(1).convertTo(row, CV_64F);
    for (int x = 0; x < row.cols; x += step) {
      if (std::isfinite(row(x))) values.push_back(row(x));
    }
  }
  if (values.empty()) return {};
  return {QuantileInPlace(values, kOutlyingShare), QuantileInPlace(values, 1 - kOutlyingShare)};
}

void Levels::Include(const Levels& other) {
  darkest = std::min(darkest, other.darkest);
  brightest = std::max(brightest, other.brightest);
}

cv::Mat ToEightBits(const cv::Mat& image, const Levels& levels) {
  double black = 0;
  double white = image.depth() >= CV_32F ? 1 : 255;
  while (white < levels.brightest) white = 4 * white + 3;
  const double range = levels.brightest - levels.darkest;
  if (range > 0 && (range < white / 2 || levels.darkest < 0)) {
    // With room for frames that the levels were not taken from.
    black = levels.darkest - 0.05 * range;
    white = levels.brightest + 0.05 * range;
  }
  cv::Mat narrow;
  image.convertTo(narrow, CV_8U, 255 / (white - black), -255 * black / (white - black));
  return narrow;
}

}  // namespace ekfsfm
