#include "tools/reconstruct/pipeline.h"

#include <tbb/concurrent_queue.h>
#include <tbb/parallel_pipeline.h>

#include <atomic>
#include <utility>

#include "tools/cli/console.h"

namespace ekfsfm {
namespace {

struct FrameInFlight {
  FrameRecord record;
  int position = 0;
  size_t pixel_hash = 0;
  std::optional<Features> features = {};
};

// Extractors hold large buffers, so there are only as many as have ever worked at once.
class ExtractorPool {
 public:
  explicit ExtractorPool(const FeatureOptions& options) : options_(options) {}

  Features Extract(const cv::Mat& image, int threads) {
    std::unique_ptr<FeatureExtractor> extractor;
    if (!idle_.try_pop(extractor)) extractor = std::make_unique<FeatureExtractor>(options_);
    Features features = extractor->Extract(image, threads);
    idle_.push(std::move(extractor));
    return features;
  }

 private:
  FeatureOptions options_;
  tbb::concurrent_queue<std::unique_ptr<FeatureExtractor>> idle_;
};

}  // namespace

std::vector<FrameRecord> FeedFrames(FrameSource& source, Pipeline& builder,
                                    const FeatureOptions& features, const FrameHook& hook) {
  using Token = std::shared_ptr<FrameInFlight>;
  const int expected_frames = source.Description().frames;
  Progress progress("Mapping", expected_frames);
  ExtractorPool extractors(features);
  std::vector<FrameRecord> records;
  int next_position = 0;
  std::atomic<int> skipped = 0;
  size_t last_hash = 0;

  const auto read = [&](tbb::flow_control& control) -> Token {
    const Stopwatch watch;
    std::optional<SourceFrame> frame = WasInterrupted() ? std::nullopt : source.Next();
    if (frame)
      return std::make_shared<FrameInFlight>(
          FrameInFlight{{.source = std::move(*frame), .decode = watch.Seconds()}, next_position++});
    control.stop();
    return nullptr;
  };
  const auto prepare = [&](Token frame) {
    FrameRecord& record = frame->record;
    Timed(record.decode, [&] { source.Load(record.source); });
    const cv::Mat& image = record.source.image;
    if (image.empty()) return frame;
    frame->pixel_hash =
        std::hash<std::string_view>()({image.ptr<char>(), image.total() * image.elemSize()});
    if (builder.Schedule().WantsFeatures(frame->position - skipped)) {
      // Until the last frame, the other threads have frames of their own.
      const int threads = frame->position + 1 == expected_frames ? AvailableThreads() : 1;
      frame->features = Timed(record.features, [&] { return extractors.Extract(image, threads); });
    }
    return frame;
  };
  const auto map = [&](const Token& frame) {
    FrameRecord& record = frame->record;
    if (record.source.image.empty()) {
      ++skipped;
    } else {
      record.mapped = frame->position - skipped;
      record.is_duplicate = std::exchange(last_hash, frame->pixel_hash) == frame->pixel_hash;
      MappingFrame input{record.source.image, record.source.time, std::move(frame->features)};
      hook(record.source, input);
      Timed(record.mapping, [&] { builder.Add(std::move(input)); });
      record.source.image.release();
    }
    records.push_back(std::move(record));
    progress.Advance();
  };
  tbb::parallel_pipeline(FeatureSchedule::kHorizon,
                         tbb::make_filter<void, Token>(tbb::filter_mode::serial_in_order, read) &
                             tbb::make_filter<Token, Token>(tbb::filter_mode::parallel, prepare) &
                             tbb::make_filter<Token, void>(tbb::filter_mode::serial_in_order, map));
  return records;
}

}  // namespace ekfsfm
