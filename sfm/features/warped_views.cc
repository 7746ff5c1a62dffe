#include "sfm/features/warped_views.h"

#include <Eigen/LU>
#include <opencv2/imgproc.hpp>

namespace ekfsfm {
namespace {

constexpr int kSqueeze = 2;

// A squeezed image is searched at the same size as its original, with the budget of its own size.
FeatureOptions ForSqueezed(FeatureOptions options) {
  options.max_pixels_to_double /= kSqueeze;
  options.resolution.max_pixels /= kSqueeze;
  for (int* budget : {&options.budget, &options.min_budget, &options.max_budget})
    *budget = static_cast<int>(*budget / std::sqrt(kSqueeze));
  return options;
}

void Stretch(const Eigen::Array2f& factors, Keypoint& keypoint) {
  keypoint.pixel = (keypoint.pixel.array() + 0.5F) * factors - 0.5F;
  const Eigen::Matrix2f whitening =
      keypoint.elongation.Evening().cast<float>() * factors.inverse().matrix().asDiagonal();
  // The symmetric matrix that whitens as that one does.
  const Eigen::Matrix2f sharpness =
      whitening.transpose() * whitening + whitening.determinant() * Eigen::Matrix2f::Identity();
  keypoint.elongation = Elongation(sharpness);
  keypoint.sigma *= factors.mean();
}

// Each view's features are spread evenly over the result, so the strongest still come first.
Features Interleave(std::span<const Features> views) {
  std::vector<std::tuple<double, size_t, size_t>> ranked;
  for (size_t view = 0; view < views.size(); ++view) {
    const size_t count = views[view].keypoints.size();
    for (size_t i = 0; i < count; ++i)
      ranked.emplace_back(static_cast<double>(i) / static_cast<double>(count), view, i);
  }
  std::ranges::sort(ranked);
  Features all;
  all.keypoints.reserve(ranked.size());
  all.descriptors.reserve(ranked.size());
  for (const auto& [rank, view, i] : ranked) {
    all.keypoints.push_back(views[view].keypoints[i]);
    all.descriptors.push_back(views[view].descriptors[i]);
  }
  return all;
}

}  // namespace

WarpedViewExtractor::WarpedViewExtractor(const FeatureOptions& options)
    : squeezed_(ForSqueezed(options)) {}

Features WarpedViewExtractor::Extract(const cv::Mat& picture, const cv::Mat& mask, int threads,
                                      const Chroma& chroma) {
  const cv::Mat image = ToGrey(picture);
  const auto squeezed = [](int side) { return std::max(1, side / kSqueeze); };
  Features all = Interleave(
      std::array{ExtractSqueezed(image, mask, {squeezed(image.cols), image.rows}, threads),
                 ExtractSqueezed(image, mask, {image.cols, squeezed(image.rows)}, threads)});
  ColourKeypoints(picture, chroma, all.keypoints);
  return all;
}

Features WarpedViewExtractor::ExtractSqueezed(const cv::Mat& image, const cv::Mat& mask,
                                              cv::Size size, int threads) {
  cv::Mat small;
  cv::resize(image, small, size, 0, 0, cv::INTER_AREA);
  cv::Mat small_mask;
  if (!mask.empty()) {
    // A pixel is kept only if all that went into it were.
    cv::resize(mask != 0, small_mask, size, 0, 0, cv::INTER_AREA);
    small_mask = small_mask == 255;
  }
  Features features = squeezed_.ExtractColourless(small, small_mask, threads);
  Stretch(size, {image.cols, image.rows}, features);
  return features;
}

void Stretch(cv::Size from, const Eigen::Vector2i& to, Features& features) {
  const Eigen::Array2f factors =
      to.array().cast<float>() / Eigen::Array2i(from.width, from.height).cast<float>();
  for (Keypoint& keypoint : features.keypoints) Stretch(factors, keypoint);
}

}  // namespace ekfsfm
