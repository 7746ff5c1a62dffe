#include "tools/benchmarks/warp_quality.h"

#include <opencv2/calib3d.hpp>  // In OpenCV 5, this has getRotationMatrix2D().
#include <opencv2/imgproc.hpp>

#include "pose/statistics.h"
#include "sfm/matching/descriptor_matcher.h"

namespace ekfsfm {

WarpQuality MeasureWarpQuality(const cv::Mat& image, SiftKind kind) {
  constexpr double kMaxError = 1.5;
  // Degrees, scale, and squeeze along x.
  constexpr std::array<std::array<double, 3>, 4> kWarps = {
      {{3, 1.02, 1}, {40, 1, 1}, {-15, 0.75, 1}, {100, 1.1, 0.8}}};
  FeatureExtractor extractor({.sift = kind, .budget = 1200});
  const Features original = extractor.Extract(image);
  WarpQuality mean;
  for (const auto& [degrees, scale, squeeze] : kWarps) {
    const cv::Matx23d turn =
        cv::getRotationMatrix2D(cv::Point2f(cv::Point(image.size() / 2)), degrees, scale);
    const cv::Matx23d warp = cv::Matx22d(squeeze, 0, 0, 1) * turn;
    cv::Mat warped;
    cv::warpAffine(image, warped, warp, image.size(), cv::INTER_CUBIC, cv::BORDER_REPLICATE);
    const Features found = extractor.Extract(warped);

    std::vector<Eigen::Vector2d> expected;
    double in_view = 0;
    double repeated = 0;
    for (const Keypoint& keypoint : original.keypoints) {
      const cv::Vec2d at = warp * cv::Vec3d(keypoint.pixel.x(), keypoint.pixel.y(), 1);
      expected.emplace_back(at[0], at[1]);
      if (!cv::Rect2d(0, 0, image.cols, image.rows).contains(cv::Point2d(at))) continue;
      ++in_view;
      const auto is_near = [&](const Keypoint& other) {
        return (other.Pixel() - expected.back()).norm() < kMaxError;
      };
      repeated += std::any_of(found.keypoints.begin(), found.keypoints.end(), is_near) ? 1 : 0;
    }
    std::vector<double> errors;
    for (const Match& match : MatchDescriptors(original.descriptors, found.descriptors)) {
      const double error = (found.keypoints[match.second].Pixel() - expected[match.first]).norm();
      if (error < kMaxError) errors.push_back(error);
    }
    mean.repeatability += repeated / in_view / kWarps.size();
    mean.correct_share += static_cast<double>(errors.size()) / in_view / kWarps.size();
    mean.median_error += Median(errors) / kWarps.size();
  }
  return mean;
}

}  // namespace ekfsfm
