#pragma once

#include <memory>
#include <mutex>

#include "sfm/features/extractor.h"

namespace ekfsfm {

// Extractors hold large buffers, so there are only as many as have ever worked at once.
template <typename Extractor>
class ExtractorPool {
 public:
  explicit ExtractorPool(const FeatureOptions& options) : options_(options) {}

  // Safe from any thread.
  Features Extract(const cv::Mat& image, const cv::Mat& mask, int threads, const Chroma& chroma) {
    std::unique_ptr<Extractor> extractor = Borrow();
    Features features = extractor->Extract(image, mask, threads, chroma);
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(extractor));
    return features;
  }

  // Until they are needed again.
  void FreeBuffers() {
    const std::scoped_lock lock(mutex_);
    idle_.clear();
  }

 private:
  std::unique_ptr<Extractor> Borrow() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return std::make_unique<Extractor>(options_);
    std::unique_ptr<Extractor> extractor = std::move(idle_.back());
    idle_.pop_back();
    return extractor;
  }

  FeatureOptions options_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Extractor>> idle_;
};

}  // namespace ekfsfm
