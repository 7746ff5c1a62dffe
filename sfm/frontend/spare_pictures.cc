#include "sfm/frontend/spare_pictures.h"

#include <opencv2/imgproc.hpp>

#include "sfm/features/warped_views.h"

namespace ekfsfm {

void SparePictures::Note(ViewId view, const MappingFrame& frame, bool was_hard) {
  MappingFrame own{.image = frame.image,
                   .mask = frame.mask,
                   .chroma = frame.chroma,
                   .pixels_stay = frame.pixels_stay};
  own.OwnPixels();
  if (was_hard && last_view_ != kNone) Keep(last_view_, last_);
  if (was_hard) Keep(view, own);
  last_view_ = view;
  last_ = std::move(own);
}

void SparePictures::Keep(ViewId view, MappingFrame frame) {
  // Only coarse features last over a wide step.
  constexpr double kMaxPixels = 0.8e6;
  constexpr size_t kMaxBytes = size_t{256} << 20;
  if (bytes_ > kMaxBytes || kept_.contains(view)) return;
  const double factor =
      std::min(1.0, std::sqrt(kMaxPixels / static_cast<double>(frame.image.total())));
  // So that a pixel of it is kept only if all that go into that are.
  if (!frame.mask.empty()) frame.mask = cv::Mat(frame.mask != 0);
  for (cv::Mat* pixels : {&frame.image, &frame.mask, &frame.chroma.blue, &frame.chroma.red}) {
    if (pixels->empty()) continue;
    const auto reduced = [&](int side) { return std::max(1, static_cast<int>(side * factor)); };
    cv::Mat small;
    cv::resize(*pixels, small, {reduced(pixels->cols), reduced(pixels->rows)}, 0, 0,
               cv::INTER_AREA);
    *pixels = small;
    bytes_ += small.total() * small.elemSize();
  }
  if (!frame.mask.empty()) frame.mask = cv::Mat(frame.mask == 255);
  kept_[view] = std::move(frame);
}

void SparePictures::AddWarpedFeatures(std::span<const ViewPair> pairs,
                                      const FeatureOptions& options, Map& map) {
  std::vector<std::pair<ViewId, MappingFrame>> frames;
  for (const ViewPair& pair : pairs) {
    for (const ViewId view : {pair.first, pair.second}) {
      if (auto own = kept_.extract(view)) frames.emplace_back(view, std::move(own.mapped()));
    }
  }
  ExtractorPool<WarpedViewExtractor> extractors(options);
  ForEachIndex(
      frames.size(),
      [&](size_t i) {
        auto& [view, frame] = frames[i];
        frame.features = extractors.Extract(frame.image, frame.mask, 1, frame.chroma);
        Stretch(frame.image.size(), map.ImageOf(view).framing.size, *frame.features);
      },
      1);
  for (const auto& [view, frame] : frames)
    map.AddFeatures(view, frame.features.value_or(Features{}));
}

}  // namespace ekfsfm
