#include "io/run/feed_frames.h"

#include <libdeflate.h>

#include <atomic>
#include <utility>

#include "io/report/thumbnails.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct FrameInFlight {
  FrameRecord record = {};
  // Among all the frames that were read.
  int position = 0;
  std::vector<Features> features = {};
};

class FrameFeed {
 public:
  FrameFeed(FrameSource& source, FrameSink& pipeline, const FrameHooks& hooks)
      : source_(source),
        pipeline_(pipeline),
        log_([&pipeline](MappingFrame frame) { return pipeline.Add(std::move(frame)); }, hooks) {}

  std::vector<FrameRecord> Run() {
    std::vector<FrameInFlight> slots(FeatureSchedule::kHorizon);
    RunStream(slots.size(), {.read = [&](size_t slot) { return Read(slots[slot]); },
                             .prepare = [&](size_t slot) { Prepare(slots[slot]); },
                             .consume = [&](size_t slot) { Consume(std::move(slots[slot])); }});
    return log_.Take();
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
    using ColourUse = FrameSink::ColourUse;
    const ColourUse use = pipeline_.UsesColours();
    Timed(record.decode, [&] {
      source_.Load(record.source, use == ColourUse::kNone ? Colours::kUnwanted : Colours::kApart);
    });
    if (record.source.image.empty() || !NeedsSift(frame.position)) return;
    // Splitting a pyramid adds work, so it pays only if the other threads have none of their own.
    const int threads = NeedsSift(frame.position + 1) ? 1 : AvailableThreads();
    const TimeInto timer(record.features);
    const auto extract = [&](const SourceFrame& source) {
      frame.features.push_back(
          source.image.empty() ? Features{}
                               : pipeline_.Extractors(source.camera)
                                     .Extract(source.image, source.mask, threads, source.chroma));
    };
    extract(record.source);
    std::ranges::for_each(record.source.others, extract);
  }

  // A guess, since frames may yet be skipped. A wrong one costs only time.
  [[nodiscard]] bool NeedsSift(int position) const {
    return position != source_.Description().frames && pipeline_.WantsFeatures(position - skipped_);
  }

  void Consume(FrameInFlight frame) {
    if (stopped_) return;
    if (frame.record.source.image.empty()) ++skipped_;
    stopped_ = !log_.Consume(std::move(frame.record), std::move(frame.features));
  }

  FrameSource& source_;
  FrameSink& pipeline_;
  std::atomic<bool> stopped_ = false;
  std::atomic<int> skipped_ = 0;
  // Read() alone uses the first, and Consume() alone the second.
  int frames_read_ = 0;
  FrameLog log_;
};

// Of rows from all over the image, which is enough to tell two exposures apart.
std::uint32_t FingerprintOf(const cv::Mat& image) {
  constexpr int kRows = 48;
  std::uint32_t checksum = 0;
  for (int y = 0; y < image.rows; y += image.rows / kRows + 1)
    checksum = libdeflate_crc32(checksum, image.ptr(y), image.cols * image.elemSize());
  return checksum;
}

}  // namespace

bool FrameLog::Consume(FrameRecord record, std::vector<Features> features) {
  const auto to_input = [&](FrameRecord& own, size_t rank) {
    const SourceFrame& frame = own.source;
    own.mapped = mapped_++;
    own.fingerprint = FingerprintOf(frame.image);
    return MappingFrame{
        .image = frame.image,
        .time = frame.time,
        .features = features.empty() ? std::nullopt : std::optional(std::move(features[rank])),
        .mask = frame.mask,
        .tag = frame.tag,
        .chroma = frame.chroma,
        .pixels_stay = true,
        .camera = frame.camera};
  };
  SourceFrame& frame = record.source;
  std::vector<FrameRecord> others;
  others.reserve(frame.others.size());
  for (const SourceFrame& other : frame.others) others.push_back({other});
  PoseEstimate pose;
  pose.time = frame.time;
  if (!frame.image.empty()) {
    MappingFrame input = to_input(record, 0);
    record.is_duplicate =
        std::exchange(last_fingerprint_, record.fingerprint) == record.fingerprint;
    for (size_t i = 0; i < others.size(); ++i) {
      if (!others[i].source.image.empty()) input.others.push_back(to_input(others[i], i + 1));
    }
    hooks_.before(frame, input);
    pose = Timed(record.mapping, [&] { return add_(std::move(input)); });
  }
  const bool goes_on = hooks_.after(record, pose);
  frame.others.clear();
  records_.emplace_back(std::move(record)).source.ReleasePixels();
  for (FrameRecord& other : others) records_.emplace_back(std::move(other)).source.ReleasePixels();
  return goes_on;
}

std::vector<FrameRecord> FeedFrames(FrameSource& source, FrameSink& pipeline,
                                    const FrameHooks& hooks) {
  return FrameFeed(source, pipeline, hooks).Run();
}

}  // namespace ekfsfm
