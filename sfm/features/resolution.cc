#include "sfm/features/resolution.h"

#include <cmath>

#include "sfm/util/simd.h"

namespace ekfsfm {
namespace {

// The sum of the squared second differences over `span` pixels, both ways, in a sample of the rows.
double Roughness(const cv::Mat& grey, int span) {
  constexpr int kMargin = 4;
  constexpr int kRows = 64;
  double total = 0;
  for (int y = kMargin; y < grey.rows - kMargin; y += grey.rows / kRows + 1) {
    const std::uint8_t* above = grey.ptr(y - span);
    const std::uint8_t* row = grey.ptr(y);
    const std::uint8_t* below = grey.ptr(y + span);
    std::int64_t sum = 0;
    for (int x = kMargin; x < grey.cols - kMargin; ++x) {
      const auto across = static_cast<std::int16_t>(row[x - span] + row[x + span] - 2 * row[x]);
      const auto down = static_cast<std::int16_t>(above[x] + below[x] - 2 * row[x]);
      sum += across * across + down * down;
    }
    total += static_cast<double>(sum);
  }
  return total;
}

void HalveRow(const std::uint8_t* __restrict upper, const std::uint8_t* __restrict lower,
              std::uint8_t* __restrict out, std::ptrdiff_t width) {
  for (std::ptrdiff_t x = 0; x < width; ++x) {
    const auto sum = static_cast<std::uint16_t>(upper[2 * x] + upper[2 * x + 1] + lower[2 * x] +
                                                lower[2 * x + 1] + 2);
    out[x] = static_cast<std::uint8_t>(sum >> 2);
  }
}

bool HasPixelsToSpare(const cv::Mat& grey, const ResolutionOptions& options) {
  if (std::min(grey.rows, grey.cols) < 2) return false;
  return grey.total() > options.max_pixels ||
         (grey.total() > options.min_pixels_to_halve &&
          std::sqrt(Roughness(grey, 4)) > options.max_smoothness * std::sqrt(Roughness(grey, 2)));
}

}  // namespace

cv::Mat Halved(const cv::Mat& grey) {
  cv::Mat half(grey.rows / 2, grey.cols / 2, CV_8UC1);
  WithFusedMultiplyAdd([&] {
    for (int y = 0; y < half.rows; ++y)
      HalveRow(grey.ptr(2 * y), grey.ptr(2 * y + 1), half.ptr(y), half.cols);
  });
  return half;
}

ReducedImage::ReducedImage(const cv::Mat& full, const ResolutionOptions& options) : grey(full) {
  for (; HasPixelsToSpare(grey, options); ++halvings) grey = Halved(grey);
}

}  // namespace ekfsfm
