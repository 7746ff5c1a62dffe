#include "sfm/features/extractor.h"

#include <algorithm>
#include <numeric>
#include <opencv2/features2d.hpp>

#include "sfm/features/patch_kernels.h"
#include "sfm/features/scale_space.h"
#include "sfm/util/radix_sort.h"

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
  return Eigen::Vector2f(0.6F * std::max(pixel_size, 1.F), 0.3F * scale).norm() *
         Eigen::Vector2f(1, kFaintContrast / contrast).norm();
}

// Strong extrema first, but each rival in the same part of the image counts against one.
std::vector<int> RankExtrema(const std::vector<sift::Extremum>& extrema, cv::Size size,
                             int budget) {
  constexpr int kGridCells = 100;
  const float cell_side = std::sqrt(static_cast<float>(size.area()) / kGridCells);
  const int columns = static_cast<int>(static_cast<float>(size.width) / cell_side) + 2;
  const int rows = static_cast<int>(static_cast<float>(size.height) / cell_side) + 2;
  std::vector<float> priorities(extrema.size());
  for (size_t i = 0; i < extrema.size(); ++i) priorities[i] = extrema[i].contrast;
  const auto by_priority = [&] {
    return AscendingOrder(extrema.size(), [&](int i) { return SortKey(-priorities[i]); });
  };

  std::vector<float> rivals(static_cast<size_t>(columns) * rows, 0);
  const float fair_share = static_cast<float>(budget) / kGridCells;
  for (const int index : by_priority()) {
    const sift::Extremum& extremum = extrema[index];
    const float to_cell = static_cast<float>(1 << extremum.octave) / cell_side;
    float& count = rivals[static_cast<int>(extremum.y * to_cell) * columns +
                          static_cast<int>(extremum.x * to_cell)];
    priorities[index] /= 1 + count++ / fair_share;
  }
  std::vector<int> order = by_priority();
  order.resize(std::min<size_t>(budget, order.size()));
  return order;
}

// Patches, plane after plane, and where the result for each belongs.
class PatchList {
 public:
  void Add(const sift::PlaneView& plane, const sift::Patch& patch, int place) {
    constexpr size_t kLongestRun = 256;
    if (runs_.empty() || runs_.back().plane.pixels != plane.pixels ||
        runs_.back().patches.size() == kLongestRun)
      runs_.push_back({plane});
    runs_.back().patches.push_back(patch);
    runs_.back().places.push_back(place);
    ++size_;
  }

  // On the free cores.
  template <typename Result>
  [[nodiscard]] std::vector<Result> Apply(void (*kernel)(const sift::PlaneView&,
                                                         std::span<const sift::Patch>,
                                                         Result*)) const {
    std::vector<Result> results(size_);
    ForEachIndex(
        runs_.size(),
        [&](size_t index) {
          const Run& run = runs_[index];
          std::vector<Result> own(run.patches.size());
          kernel(run.plane, run.patches, own.data());
          for (size_t i = 0; i < own.size(); ++i) results[run.places[i]] = own[i];
        },
        1);
    return results;
  }

 private:
  struct Run {
    sift::PlaneView plane;
    std::vector<sift::Patch> patches = {};
    std::vector<int> places = {};
  };

  std::vector<Run> runs_;
  size_t size_ = 0;
};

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
  std::ranges::sort(order, [&](int a, int b) { return key(a) < key(b); });

  // It maps its doubled image back as if pixel corners, not centres, were aligned.
  constexpr float kUpscalingOffset = 0.25F;
  std::vector<Descriptor> descriptors(keypoints.size());
  sift::ToRootSift(histograms.ptr<float>(), descriptors);
  Features features;
  for (const int i : order) {
    const cv::Point2f& at = keypoints[i].pt;
    features.keypoints.push_back(
        {.pixel = {at.x - kUpscalingOffset, at.y - kUpscalingOffset},
         .sigma = KeypointSigma(keypoints[i].size / 2, keypoints[i].response, 1)});
    features.descriptors.push_back(descriptors[i]);
  }
  return features;
}

}  // namespace

FeatureExtractor::FeatureExtractor(const FeatureOptions& options)
    : options_(options), scale_space_(std::make_unique<sift::ScaleSpace>()) {}

FeatureExtractor::~FeatureExtractor() = default;

Features FeatureExtractor::Extract(const cv::Mat& image, const cv::Mat& mask, int threads,
                                   const Chroma& chroma) {
  Features features = ExtractColourless(ToGrey(image), mask, threads);
  ColourKeypoints(image, chroma, features.keypoints);
  return features;
}

Features FeatureExtractor::ExtractColourless(const cv::Mat& grey, const cv::Mat& mask,
                                             int threads) {
  return options_.sift == SiftKind::kNative
             ? ExtractNative({grey, options_.resolution}, mask, threads)
             : ExtractWithOpenCv(grey, mask, BudgetFor(grey, options_));
}

Features FeatureExtractor::ExtractNative(const ReducedImage& searched, const cv::Mat& mask,
                                         int threads) {
  const int budget = BudgetFor(searched.grey, options_);
  const bool upsample =
      searched.halvings == 0 && searched.grey.total() <= options_.max_pixels_to_double;
  const float pixel_size = upsample ? 0.5F : static_cast<float>(1 << searched.halvings);
  scale_space_->Build(searched.grey, upsample, options_.min_contrast, threads);
  const auto step_of = [&](const sift::Extremum& extremum) {
    return pixel_size * static_cast<float>(1 << extremum.octave);
  };
  const auto pixel_of = [&](const sift::Extremum& extremum) -> Eigen::Vector2f {
    return Eigen::Array2f(extremum.x, extremum.y) * step_of(extremum) + (pixel_size - 1) / 2;
  };
  // Before the ranking, so that the whole budget goes to the rest of the image.
  std::vector<sift::Extremum> unmasked;
  if (!mask.empty()) {
    std::copy_if(scale_space_->Extrema().begin(), scale_space_->Extrema().end(),
                 std::back_inserter(unmasked), [&](const sift::Extremum& extremum) {
                   return !IsMasked(mask, pixel_of(extremum));
                 });
  }
  const std::vector<sift::Extremum>& extrema = mask.empty() ? scale_space_->Extrema() : unmasked;
  // Second orientations fill the rest of the budget.
  const std::vector<int> ranking =
      RankExtrema(extrema, searched.grey.size() * (upsample ? 2 : 1), budget * 7 / 8);

  // Patches are read plane by plane and row by row, which is the order of memory.
  const std::vector<int> ranks = AscendingOrder(ranking.size(), [&](int rank) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    return static_cast<std::uint32_t>(
        (extremum.octave * sift::kScales + extremum.level) * extrema.size() + ranking[rank]);
  });
  PatchList upright;
  for (const int rank : ranks) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    upright.Add(scale_space_->Plane(extremum), {extremum.x, extremum.y, extremum.scale}, rank);
  }
  const std::vector<sift::Orientations> angles = upright.Apply(sift::Orient);

  Features features;
  features.keypoints.reserve(std::min<size_t>(budget, 2 * ranking.size()));
  std::vector<int> first_keypoint(ranking.size() + 1, 0);
  for (size_t rank = 0; rank < ranking.size(); ++rank) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    first_keypoint[rank + 1] = std::min(budget, first_keypoint[rank] + angles[rank].count);
    features.keypoints.resize(
        first_keypoint[rank + 1],
        {.pixel = pixel_of(extremum),
         .sigma = KeypointSigma(extremum.scale * step_of(extremum), extremum.contrast, pixel_size),
         .elongation = extremum.elongation});
  }
  PatchList turned;
  for (const int rank : ranks) {
    const sift::Extremum& extremum = extrema[ranking[rank]];
    for (int keypoint = first_keypoint[rank]; keypoint < first_keypoint[rank + 1]; ++keypoint) {
      const float angle = angles[rank].angles[keypoint - first_keypoint[rank]];
      turned.Add(scale_space_->Plane(extremum), {extremum.x, extremum.y, extremum.scale, angle},
                 keypoint);
    }
  }
  features.descriptors = turned.Apply(sift::Describe);
  return features;
}

}  // namespace ekfsfm
