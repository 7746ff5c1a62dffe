#pragma once

#include "io/run/open_capture.h"
#include "io/run/run_state.h"
#include "sfm/pipelines/repair/passes.h"

namespace ekfsfm {

// Reads the frames that `run` has records of again. It leaves there the seconds that this takes,
// and the sensors as the kept pass has settled them.
class CaptureReplay final : public FrameReplay {
 public:
  CaptureReplay(const OpenCapture& capture, RunState& run, std::function<bool()> is_cancelled);

  bool FeedTo(Pipeline& pipeline) override;
  MappingFrame Describe(int frame, const Extract& extract) override;
  bool IsCancelled() override { return is_cancelled_(); }
  std::vector<std::optional<Fix>> FixesBy(std::span<const std::optional<Rigid3>> path) override;
  void KeepLastFixes() override { run_.sensors = last_sensors_; }

 private:
  const OpenCapture& capture_;
  RunState& run_;
  std::function<bool()> is_cancelled_;
  std::vector<FrameRecord*> mapped_;
  std::shared_ptr<const SensorInput> last_sensors_ = capture_.sensors;
};

}  // namespace ekfsfm
