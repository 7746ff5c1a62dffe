#pragma once

#include <mutex>

#include "io/run/feed_frames.h"
#include "io/run/open_capture.h"
#include "io/run/recording.h"
#include "io/run/run.h"
#include "io/world/survey_input.h"

namespace ekfsfm {

// A run that reads a capture's frames.
class CaptureRun final : public Run {
 public:
  // It is prepared. Throws for all that can be known to be wrong before the work.
  CaptureRun(std::string command, OpenCapture& capture, const ReconstructOptions& options);

  // Calls `feed` with the hooks for FeedFrames() or FeedLive(), unless the run is cancelled.
  void Feed(const std::function<std::vector<FrameRecord>(FrameSource&, const FrameHooks&)>& feed);

  // Does all the work. If that throws after a stream has been read, the error also says where what
  // could be kept of it is.
  Result Perform(const std::function<void()>& work);

  bool MayGoOn();
  void BeginFinishing() { Report({.stage = Progress::Stage::kFinishing}); }

  [[nodiscard]] const SurveyInput& Surveyed() const { return survey_; }
  [[nodiscard]] const MappingOptions& Mapping() const { return mapping_; }

 private:
  void WriteImages(OutputFolder& out) override;
  void Report(Progress progress);
  [[nodiscard]] Rigid3 TruePoseOf(const SourceFrame& frame) const;
  // For one that is about to be mapped.
  void NoteImage(const SourceFrame& frame);
  void SaveFrame(const SourceFrame& frame);

  OpenCapture& capture_;
  SurveyInput survey_;
  MappingOptions mapping_;
  // Of a stream.
  std::optional<Recording> recording_;
  int frames_done_ = 0;
  // A silent stream asks whether to end while another thread maps its last frames.
  std::mutex callbacks_;
};

}  // namespace ekfsfm
