#include "io/run/feed_frames.h"

#include <atomic>
#include <utility>

#include "io/run/extractor_pool.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

struct FrameInFlight {
  FrameRecord record = {};
  // Among all the frames that were read.
  int position = 0;
  size_t pixel_hash = 0;
  std::optional<Features> features = {};
};

class FrameFeed {
 public:
  FrameFeed(FrameSource& source, Pipeline& pipeline, const FeatureOptions& features,
            const FrameHooks& hooks)
      : source_(source), pipeline_(pipeline), hooks_(hooks), extractors_(features) {}

  std::vector<FrameRecord> Run() {
    std::vector<FrameInFlight> slots(FeatureSchedule::kHorizon);
    RunStream(slots.size(), {.read = [&](size_t slot) { return Read(slots[slot]); },
                             .prepare = [&](size_t slot) { Prepare(slots[slot]); },
                             .consume = [&](size_t slot) { Consume(std::move(slots[slot])); }});
    return std::move(records_);
  }

 private:
  bool Read(FrameInFlight& slot) {
    const Stopwatch watch;
    std::optional<SourceFrame> frame = stopped_ ? std::nullopt : source_.Next();
    if (frame) slot = {{.source = std::move(*frame), .decode = watch.Seconds()}, frames_read_++};
    return frame.has_value();
  }

  void Prepare(FrameInFlight& frame) {
    if (stopped_) return;
    FrameRecord& record = frame.record;
    Timed(record.decode, [&] { source_.Load(record.source); });
    const cv::Mat& image = record.source.image;
    if (image.empty()) return;
    frame.pixel_hash =
        std::hash<std::string_view>()({image.ptr<char>(), image.total() * image.elemSize()});
    if (!NeedsSift(frame.position)) return;
    // Splitting a pyramid adds work, so it pays only if the other threads have none of their own.
    const int threads = NeedsSift(frame.position + 1) ? 1 : AvailableThreads();
    frame.features =
        Timed(record.features, [&] { return extractors_.Extract(record.source, threads); });
  }

  // A guess, since frames may yet be skipped. A wrong one costs only time.
  [[nodiscard]] bool NeedsSift(int position) const {
    return position != source_.Description().frames &&
           pipeline_.Schedule().WantsFeatures(position - skipped_);
  }

  void Consume(FrameInFlight frame) {
    if (stopped_) return;
    FrameRecord& record = frame.record;
    PoseEstimate pose;
    pose.time = record.source.time;
    if (record.source.image.empty()) {
      ++skipped_;
    } else {
      record.mapped = frame.position - skipped_;
      record.is_duplicate = std::exchange(last_hash_, frame.pixel_hash) == frame.pixel_hash;
      MappingFrame input{.image = record.source.image,
                         .time = record.source.time,
                         .features = std::move(frame.features),
                         .mask = record.source.mask,
                         .tag = record.source.tag};
      hooks_.before(record.source, input);
      pose = Timed(record.mapping, [&] { return pipeline_.Add(std::move(input)); });
      record.source.image.release();
      record.source.mask.release();
    }
    records_.push_back(std::move(record));
    stopped_ = !hooks_.after(records_.back().source, pose);
  }

  FrameSource& source_;
  Pipeline& pipeline_;
  const FrameHooks& hooks_;
  ExtractorPool<FeatureExtractor> extractors_;
  std::atomic<bool> stopped_ = false;
  std::atomic<int> skipped_ = 0;
  // Read() alone uses the first, and Consume() alone the others.
  int frames_read_ = 0;
  size_t last_hash_ = 0;
  std::vector<FrameRecord> records_;
};

}  // namespace

std::vector<FrameRecord> FeedFrames(FrameSource& source, Pipeline& pipeline,
                                    const FeatureOptions& features, const FrameHooks& hooks) {
  return FrameFeed(source, pipeline, features, hooks).Run();
}

}  // namespace ekfsfm
