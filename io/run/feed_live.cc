#include "io/run/feed_frames.h"
#include "sfm/pipelines/live_mapper.h"

namespace ekfsfm {

std::vector<FrameRecord> FeedLive(FrameSource& source, Pipeline& pipeline,
                                  const FrameHooks& hooks) {
  LiveMapper live(pipeline);
  FrameLog log([&live](MappingFrame frame) { return live.Add(std::move(frame)); }, hooks);
  for (bool goes_on = true; goes_on;) {
    const Stopwatch watch;
    std::optional<SourceFrame> frame = source.Next();
    if (!frame) break;
    source.Load(*frame, Colours::kApart);
    goes_on = log.Consume({.source = std::move(*frame), .decode = watch.Seconds()}, {});
  }
  live.CatchUp();
  return log.Take();
}

}  // namespace ekfsfm
