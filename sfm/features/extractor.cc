#include "sfm/features/extractor.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

namespace ekfsfm {
namespace {

int BudgetFor(const cv::Mat& image, const FeatureOptions& options) {
  if (options.budget > 0) return options.budget;
  return std::clamp(static_cast<int>(options.budget_per_root_pixel * std::sqrt(image.total())),
                    options.min_budget, options.max_budget);
}

// Large and faint blobs are placed less well. `pixel_size` is that of the finest octave searched.
float KeypointSigma(float scale, float contrast, float pixel_size) {
  constexpr float kFaintContrast = 0.002F;
  return std::hypot(0.6F * std::max(pixel_size, 1.F), 0.3F * scale) *
         std::hypot(1.F, kFaintContrast / contrast);
}

// Strong extrema first, but each rival in the same part of the image counts against one.
std::vector<int> RankExtrema(const std::vector<sift::Extremum>& extrema, cv::Size size,
                             int budget) {
  constexpr int kGridCells = 100;
  const float cell_side = std::sqrt(static_cast<float>(size.area()) / kGridCells);
  const int columns = static_cast<int>(static_cast<float>(size.width) / cell_side) + 2;
  const int rows = static_cast<int>(static_cast<float>(size.height) / cell_side) + 2;
  std::vector<std::pair<float, int>> ranked(extrema.size());
  for (int i = 0; i < std::ssize(extrema); ++i) ranked[i] = {-extrema[i].contrast, i};
  std::sort(ranked.begin(), ranked.end());

  std::vector<float> rivals(static_cast<size_t>(columns) * rows, 0);
  const float fair_share = static_cast<float>(budget) / kGridCells;
  for (auto& [priority, index] : ranked) {
    const sift::Extremum& extremum = extrema[index];
    const float to_cell = static_cast<float>(1 << extremum.octave) / cell_side;
    float& count = rivals[static_cast<int>(extremum.y * to_cell) * columns +
                          static_cast<int>(extremum.x * to_cell)];
    priority /= 1 + count++ / fair_share;
  }
  const auto kept = ranked.begin() + std::min<std::ptrdiff_t>(budget, std::ssize(ranked));
  std::nth_element(ranked.begin(), kept, ranked.end());
  std::sort(ranked.begin(), kept);
  std::vector<int> order;
  std::transform(ranked.begin(), kept, std::back_inserter(order),
                 [](auto entry) { return entry.second; });
  return order;
}

// The highest peak of the gradient directions, and the next if it comes close.
std::vector<float> DominantAngles(const sift::PlaneView& plane, const sift::Patch& patch) {
  constexpr int kCount = sift::kOrientationBins;
  std::array<float, kCount + 6> raw = {};
  sift::OrientationHistogram(plane, patch, &raw[3]);
  std::copy_n(&raw[kCount], 3, raw.begin());
  std::copy_n(&raw[3], 3, &raw[kCount + 3]);
  std::array<float, kCount + 2> smooth = {};
  for (int i = 0; i < kCount + 2; ++i) {
    smooth[i] = raw[i] + raw[i + 4] + 4 * (raw[i + 1] + raw[i + 3]) + 6 * raw[i + 2];
  }
  std::array<std::pair<float, float>, 2> peaks = {};
  for (int i = 1; i <= kCount; ++i) {
    if (smooth[i] <= smooth[i - 1] || smooth[i] < smooth[i + 1]) continue;
    const float shift =
        (smooth[i - 1] - smooth[i + 1]) / (2 * (smooth[i - 1] - 2 * smooth[i] + smooth[i + 1]));
    const float angle =
        (static_cast<float>(i - 1) + shift) * 2 * std::numbers::pi_v<float> / kCount;
    peaks[1] = std::max(peaks[1], {smooth[i], angle});
    if (peaks[1] > peaks[0]) std::swap(peaks[0], peaks[1]);
  }
  if (peaks[1].first > 0.8F * peaks[0].first) return {peaks[0].second, peaks[1].second};
  return {peaks[0].second};
}

Features ExtractWithOpenCv(const cv::Mat& grey, const cv::Mat& mask, int budget) {
  constexpr int kScalesPerOctave = 3;
  std::vector<cv::KeyPoint> keypoints;
  cv::Mat histograms;
  cv::SIFT::create(budget, kScalesPerOctave, 0.004)
      ->detectAndCompute(grey, mask, keypoints, histograms);
  std::vector<int> order(keypoints.size());
  std::iota(order.begin(), order.end(), 0);
  // OpenCV's own order depends on its threads.
  const auto key = [&](int i) {
    return std::tuple(-keypoints[i].response, keypoints[i].pt.x, keypoints[i].pt.y,
                      keypoints[i].angle);
  };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return key(a) < key(b); });

  // It maps its doubled image back as if pixel corners, not centres, were aligned.
  constexpr float kUpscalingOffset = 0.25F;
  Features features;
  for (const int i : order) {
    const cv::Point2f& at = keypoints[i].pt;
    features.keypoints.push_back(
        {.pixel = {at.x - kUpscalingOffset, at.y - kUpscalingOffset},
         .sigma = KeypointSigma(keypoints[i].size / 2, keypoints[i].response, 1)});
    sift::ToRootSift(histograms.ptr<float>(i), features.descriptors.emplace_back());
  }
  return features;
}

Colour ColourAt(const cv::Mat& image, const Eigen::Vector2f& pixel) {
  const auto* at = image.ptr<std::uint8_t>(std::clamp(cvRound(pixel.y()), 0, image.rows - 1),
                                           std::clamp(cvRound(pixel.x()), 0, image.cols - 1));
  return image.channels() == 1 ? Colour{at[0], at[0], at[0]} : Colour{at[2], at[1], at[0]};
}

}  // namespace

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

Features FeatureExtractor::Extract(const cv::Mat& image, const cv::Mat& mask, int threads) {
  const int budget = BudgetFor(image, options_);
  Features features = options_.sift == SiftKind::kNative
                          ? ExtractNative(ToGrey(image), mask, budget, threads)
                          : ExtractWithOpenCv(ToGrey(image), mask, budget);
  for (Keypoint& keypoint : features.keypoints) keypoint.colour = ColourAt(image, keypoint.pixel);
  return features;
}

Features FeatureExtractor::ExtractNative(const cv::Mat& grey, const cv::Mat& mask, int budget,
                                         int threads) {
  cv::Mat searched = grey;
  const bool upsample = grey.total() <= options_.max_pixels_to_double;
  float pixel_size = upsample ? 0.5F : 1;
  for (; searched.total() > options_.max_pixels_to_search; pixel_size *= 2) {
    const cv::Size half(searched.cols / 2, searched.rows / 2);
    cv::resize(searched(cv::Rect({}, half * 2)), searched, half, 0, 0, cv::INTER_AREA);
  }
  scale_space_.Build(searched, upsample, options_.min_contrast, threads);
  const auto step_of = [&](const sift::Extremum& extremum) {
    return pixel_size * static_cast<float>(1 << extremum.octave);
  };
  const auto pixel_of = [&](const sift::Extremum& extremum) -> Eigen::Vector2f {
    return Eigen::Array2f(extremum.x, extremum.y) * step_of(extremum) + (pixel_size - 1) / 2;
  };
  // Before the ranking, so that the whole budget goes to the rest of the image.
  std::vector<sift::Extremum> unmasked;
  if (!mask.empty()) {
    std::copy_if(
        scale_space_.Extrema().begin(), scale_space_.Extrema().end(), std::back_inserter(unmasked),
        [&](const sift::Extremum& extremum) { return !IsMasked(mask, pixel_of(extremum)); });
  }
  const std::vector<sift::Extremum>& extrema = mask.empty() ? scale_space_.Extrema() : unmasked;
  // Second orientations fill the rest of the budget.
  const std::vector<int> ranking =
      RankExtrema(extrema, searched.size() * (upsample ? 2 : 1), budget * 7 / 8);

  // Described plane by plane and row by row, which is the order of memory.
  std::vector<int> ranks(ranking.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  const auto place = [&](int rank) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    return std::tuple(extremum.octave, extremum.level, ranking[rank]);
  };
  std::sort(ranks.begin(), ranks.end(), [&](int a, int b) { return place(a) < place(b); });
  std::vector<std::array<Descriptor, 2>> described(ranking.size());
  std::vector<int> angle_counts(ranking.size(), 0);
  ForEachIndex(
      ranks.size(),
      [&](size_t i) {
        const int rank = ranks[i];
        const sift::Extremum& extremum = extrema[ranking[rank]];
        const sift::PlaneView plane = scale_space_.Plane(extremum);
        for (const float angle :
             DominantAngles(plane, {extremum.x, extremum.y, extremum.scale, 0})) {
          std::array<float, kDescriptorSize> histograms = {};
          sift::GradientHistograms(plane, {extremum.x, extremum.y, extremum.scale, angle},
                                   histograms.data());
          sift::ToRootSift(histograms.data(), described[rank][angle_counts[rank]++]);
        }
      },
      128);

  Features features;
  const auto count = std::min(budget, std::accumulate(angle_counts.begin(), angle_counts.end(), 0));
  features.keypoints.reserve(count);
  features.descriptors.reserve(count);
  for (size_t rank = 0; rank < ranking.size(); ++rank) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    for (int i = 0; i < angle_counts[rank] && std::ssize(features.keypoints) < count; ++i) {
      features.keypoints.push_back({.pixel = pixel_of(extremum),
                                    .sigma = KeypointSigma(extremum.scale * step_of(extremum),
                                                           extremum.contrast, pixel_size),
                                    .elongation = extremum.elongation});
      features.descriptors.push_back(described[rank][i]);
    }
  }
  return features;
}

}  // namespace ekfsfm
