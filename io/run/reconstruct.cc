#include "ekfsfm/io/reconstruct.h"

#include <mutex>

#include "io/evaluation/association.h"
#include "io/images/jpeg_file.h"
#include "io/poses/trajectory_reader.h"
#include "io/run/feed_frames.h"
#include "io/run/heap.h"
#include "io/run/open_capture.h"
#include "io/run/other_starts.h"
#include "io/run/pinhole_files.h"
#include "io/run/result_files.h"
#include "io/run/second_pass.h"
#include "io/run/settings.h"
#include "io/run/warnings.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

// One capture's way from files to files.
class Run {
 public:
  // Throws for all that can be known to be wrong before the work.
  Run(OpenCapture& capture, const ReconstructOptions& options)
      : capture_(capture), options_(options) {
    outcome_->options = Settle(options);
    if (options.order == Order::kAny && !MayReorder(capture.frames->Description(), options))
      throw FileError(capture.input,
                      "only an image folder can be taken in any order, and not with the paper's "
                      "preset or a start from the truth");
    const bool is_stream = capture.frames->Description().is_stream;
    outcome_->options.live = options.live.value_or(is_stream);
    if (is_stream && options.save_pinhole_views)
      throw FileError(capture.input,
                      "pinhole views need a second reading, which a stream does not allow; use "
                      "--save-frames, and reconstruct those");
    RequireSensorsFit(*capture.sensors, options);
    outcome_->sensors = capture.sensors;
    outcome_->sensor_notes = SensorNotes::Of(*capture.sensors);
    outcome_->input = capture.input;
    outcome_->stride = capture.selection.stride;
    outcome_->source = capture.frames->Description();
    outcome_->image_folder = std::filesystem::absolute(outcome_->source.folder);
    outcome_->camera = capture.camera;
    mapping_ = ToMappingOptions(outcome_->options, capture.camera, outcome_->source);
    outcome_->camera_estimated = mapping_.refinement.estimate_camera;
    const bool has_truth = !options.ground_truth.empty();
    if (has_truth) truth_ = ReadPoses(options.ground_truth, outcome_->source.folder);
    capture.sources.push_back(options.ground_truth);
    for (const Path& source : capture.sources) {
      if (!source.empty()) outcome_->sources.push_back(std::filesystem::absolute(source));
    }
    if (options.out.empty()) return;
    out_.emplace(options.out, options.write.overwrite,
                 ResultFileNames(has_truth, capture.sensors->gps.has_value()));
    PrepareFolder(*outcome_, *out_);
    // The new outputs name the frames that were saved before, which may be another video's.
    saves_frames_ =
        options.save_frames || (outcome_->source.is_video && out_->HoldsFilesIn("images"));
  }

  void Execute() {
    KeepFreeMemory();
    std::unique_ptr<Pipeline> pipeline = capture_.NewPipeline(capture_.camera.camera, mapping_);
    pipeline->ShowFramesTo(options_.on_glimpse);
    MapFrames(*pipeline);
    Finish(*pipeline);
    if (!truth_.poses.empty()) CompareWithTruth();
    outcome_->seconds = capture_.seconds_to_open + watch_.Seconds();
    if (!out_) return;
    steps_ = {"writing", steps_.done + 1, steps_.total};
    ReportStep();
    // A long capture's files take as much memory as its map.
    if (IsLong()) {
      pipeline.reset();
      ReturnFreeMemory();
    }
    // Freeing the map takes about as long as writing it.
    RunBoth([&] { Write(*out_); }, [&] { pipeline.reset(); });
  }

  [[nodiscard]] Result ToResult() const { return Outcome::Share(outcome_); }

 private:
  void MapFrames(Pipeline& pipeline) {
    if (!MayGoOn()) return;
    const auto before = [&](const SourceFrame& frame, MappingFrame& input) {
      if (std::ssize(outcome_->names) < GivenPoses())
        input.known_cam_from_world = TruePoseOf(frame);
      input.fix = capture_.sensors->FixOf(frame);
      outcome_->names.push_back(frame.name);
      if (saves_frames_) SaveFrame(frame);
    };
    const auto after = [&](const SourceFrame& frame, const PoseEstimate& pose) {
      constexpr int kFramesBetweenReturns = 250;
      if (++frames_done_ % kFramesBetweenReturns == 0 && IsLong()) ReturnFreeMemory();
      Report({.stage = Progress::Stage::kMapping, .name = frame.name, .pose = pose});
      return MayGoOn();
    };
    FrameSource& frames = *capture_.frames;
    frames.EndWhen([this] { return !MayGoOn(); });
    outcome_->frames = outcome_->options.live == true
                           ? FeedLive(frames, pipeline, {before, after})
                           : FeedFrames(frames, pipeline, {before, after});
    outcome_->source = capture_.frames->Description();
  }

  void Finish(Pipeline& pipeline) {
    Report({.stage = Progress::Stage::kFinishing});
    outcome_->reconstruction = pipeline.Finish([&](std::string_view task, int done, int total) {
      if (IsLong()) ReturnFreeMemory();
      steps_ = {std::string(task), done, total + (out_ ? 1 : 0)};
      ReportStep();
    });
    outcome_->statistics = pipeline.Statistics();
    const auto is_cancelled = [&] { return !MayGoOn(); };
    if (IsStartInDoubt(*outcome_, pipeline.ShareOfMovers())) {
      BeginFurtherStep("trying other starts");
      TryOtherStarts(capture_, mapping_, is_cancelled, *outcome_);
    }
    MapAgainIfNeeded(
        *capture_.frames, mapping_, is_cancelled,
        [&] { BeginFurtherStep("mapping the images again"); }, *outcome_);
    outcome_->warnings = CollectWarnings(*outcome_);
    if (!outcome_->reconstruction.models.empty()) return;
    const std::string cause = outcome_->partial ? "interrupted before the map had started"
                                                : outcome_->reconstruction.failure;
    throw NoModelError(capture_.input, "no reconstruction: " + cause, outcome_->warnings);
  }

  void CompareWithTruth() {
    outcome_->warnings.insert(outcome_->warnings.end(), truth_.warnings.begin(),
                              truth_.warnings.end());
    // The poses that were given are no estimates.
    outcome_->estimate = outcome_->PosesOf(0, GivenPoses());
    try {
      outcome_->evaluation =
          Evaluate(outcome_->estimate, truth_.poses, *outcome_->options.alignment);
    } catch (const std::runtime_error& error) {
      outcome_->warnings.push_back(options_.ground_truth.string() + ": " + error.what());
    }
  }

  void Write(OutputFolder& out) {
    std::vector<std::string>& warnings = outcome_->warnings;
    if (const auto kept = outcome_->partial ? out.YieldToWholeResult() : std::nullopt)
      warnings.push_back(*kept);
    if (outcome_->source.is_video && !saves_frames_ && !options_.save_pinhole_views) {
      warnings.emplace_back(
          "transforms.json and the COLMAP model name frames that were not saved; add --save-frames "
          "if you need them");
    }
    if (options_.save_pinhole_views)
      WritePinholeViews(*outcome_, *capture_.OpenSource(), options_.write.model_format, out);
    outcome_->folder = out.Folder();
    for (std::string& moved :
         WriteResultFiles(*outcome_, options_.write.model_format, saves_frames_, out))
      warnings.push_back(std::move(moved));
  }

  bool MayGoOn() {
    const std::scoped_lock lock(callbacks_);
    const bool is_cancelled = options_.cancelled && options_.cancelled();
    outcome_->partial = is_cancelled && !outcome_->source.is_stream;
    return !is_cancelled;
  }

  void ReportStep() const {
    if (options_.on_finishing) options_.on_finishing(steps_);
  }

  // One that the total so far has not counted.
  void BeginFurtherStep(std::string task) {
    steps_ = {std::move(task), steps_.done + 1, steps_.total + 1};
    ReportStep();
  }

  void Report(Progress progress) {
    const std::scoped_lock lock(callbacks_);
    progress.done = frames_done_;
    progress.total = outcome_->source.frames;
    if (options_.on_progress) options_.on_progress(progress);
  }

  // Then what thinning and each adjustment have freed would add much to the peak of the next.
  [[nodiscard]] bool IsLong() const {
    constexpr int kManyFrames = 5000;
    return frames_done_ > kManyFrames;
  }

  [[nodiscard]] int GivenPoses() const { return options_.start_from_truth ? 2 : 0; }

  [[nodiscard]] Rigid3 TruePoseOf(const SourceFrame& frame) const {
    const Association association = Associate({outcome_->Stamp(frame)}, truth_.poses);
    if (association.partners.empty())
      throw FileError(options_.ground_truth,
                      "it has no pose for " + frame.name +
                          ", which --init ground-truth needs: " + association.advice);
    return association.partners[0].true_cam_from_world;
  }

  void SaveFrame(const SourceFrame& frame) {
    out_->Write("images/" + frame.name, frame.file.empty()
                                            ? EncodeJpeg(WithColour(frame.image, frame.chroma))
                                            : ReadFile(frame.file));
  }

  Stopwatch watch_;
  OpenCapture& capture_;
  const ReconstructOptions& options_;
  MappingOptions mapping_;
  PoseFile truth_;
  std::optional<OutputFolder> out_;
  std::shared_ptr<Outcome> outcome_ = std::make_shared<Outcome>();
  bool saves_frames_ = false;
  int frames_done_ = 0;
  FinishingStep steps_;
  // A silent stream asks whether to end while another thread maps its last frames.
  std::mutex callbacks_;
};

}  // namespace

// By value, since the run uses the capture up.
// NOLINTNEXTLINE(performance-unnecessary-value-param)
Result Reconstruct(Capture capture, const ReconstructOptions& options) {
  Run run(OpenCapture::Of(capture), options);
  WithThreads(options.threads, [&] { run.Execute(); });
  return run.ToResult();
}

}  // namespace ekfsfm
