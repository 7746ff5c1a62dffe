#pragma once

#include "sfm/pipelines/pipeline.h"
#include "sfm/util/worker.h"

namespace ekfsfm {

// Gives each frame a pose at once, while a pipeline maps the same frames on another thread. Timing
// decides those poses, but not the map.
//
//   LiveMapper live(*pipeline);
//   for (const MappingFrame& frame : frames) live.Add(frame);
//   live.CatchUp();
//   const Reconstruction result = pipeline->Finish().result;
class LiveMapper {
 public:
  // The pipeline has had no frame yet, though it may have taken over a map. From then on it may be
  // used only after CatchUp().
  explicit LiveMapper(Pipeline& pipeline);

  // These three are as Mapper's, and the first two also throw what mapping has thrown.
  PoseEstimate Add(MappingFrame frame);
  void AddImu(const ImuSample& sample);
  [[nodiscard]] bool InMetres() const { return tracker_.InMetres(); }

  // Waits until the pipeline has had all that was added. The next pose waits for the map again,
  // which the caller may have moved.
  void CatchUp();

 private:
  void KeepPace(const MappingFrame& frame);
  // On the worker's thread.
  void MapFrame(const MappingFrame& frame, const std::vector<ImuSample>& samples);
  [[nodiscard]] std::shared_ptr<const TrackingReference> Latest();

  Pipeline& pipeline_;
  FrameCheck check_;
  LiveTracker tracker_;
  ViewId frames_;
  std::vector<ImuSample> samples_;
  std::optional<double> last_sample_time_;
  // Of the latest frames: each one's own time, and when it was added.
  std::deque<std::pair<double, Worker::Clock::time_point>> arrivals_;
  // The worker's alone.
  int world_ = 0;
  std::mutex mutex_;
  std::shared_ptr<const TrackingReference> reference_;
  // Last, so that it stops before the rest goes.
  Worker worker_;
};

}  // namespace ekfsfm
