#include "io/run/run.h"

#include "io/dense/dense_files.h"
#include "io/evaluation/pose_errors.h"
#include "io/results/result_files.h"
#include "io/run/heap.h"
#include "io/run/settings.h"
#include "io/text/encoding.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

Run::Run(std::string command, const ReconstructOptions& options, const std::vector<Path>& sources)
    : options_(options), state_{Settle(options)} {
  outcome_->command = std::move(command);
  for (const Path& source : sources) {
    if (!source.empty()) outcome_->sources.push_back(std::filesystem::absolute(source));
  }
  for (const Path& file : {options.ground_truth, options.world.control, options.world.check}) {
    if (!file.empty()) outcome_->sources.push_back(std::filesystem::absolute(file));
  }
}

void Run::Prepare(bool is_on_earth) {
  RequireValid(options_.dense, options_.out);
  const bool has_truth = !options_.ground_truth.empty();
  if (has_truth) truth_ = ReadPoses(options_.ground_truth, state_.source.folder);
  if (options_.out.empty()) return;
  out_.emplace(options_.out, options_.write.overwrite,
               ResultFileNames({has_truth, is_on_earth, options_.save_map, options_.dense.cloud,
                                options_.dense.mesh}),
               outcome_->sources);
  RequireNoOverrides(options_.out);
}

void Run::Spare(const std::vector<Path>& files) {
  if (out_) out_->Spare(files);
}

void Run::ReportStep(FinishingStep step) {
  steps_ = std::move(step);
  if (options_.on_finishing) options_.on_finishing(steps_);
}

OnStep Run::StepReporter() {
  return [this](std::string_view task, int done, int total) {
    if (IsLong(state_.frames.size())) ReturnFreeMemory();
    ReportStep({std::string(task), done, total + (out_ ? 1 : 0)});
  };
}

void Run::RequireModel(const std::string& what_is_missing) {
  if (!outcome_->reconstruction.models.empty()) return;
  const std::string cause = outcome_->partial ? "interrupted before the map had started"
                                              : outcome_->reconstruction.failure;
  throw NoModelError(outcome_->input, what_is_missing + ": " + cause, outcome_->warnings);
}

SourceNotes Run::NotesOfSource() const {
  return {state_.source.is_video, state_.source.has_times, state_.source.sequence_length,
          state_.source.is_video && outcome_->maps.captures.empty()
              ? state_.source.frames_per_second
              : 0};
}

void Run::NoteInput() {
  const ReconstructOptions& options = state_.options;
  outcome_->settings = {options.preset,      options.refine, options.registration,
                        options.opencv_sift, options.seed,   options.start_from_truth,
                        options.live};
  outcome_->source = NotesOfSource();
  outcome_->camera_source = state_.camera.source;
  for (FrameRecord& record : state_.frames) {
    const SourceFrame& frame = record.source;
    outcome_->frames.push_back({frame.name, frame.index, frame.time, frame.problem, record.mapped,
                                record.decode, record.features, record.mapping,
                                std::move(record.thumbnail), frame.camera});
  }
}

void Run::Conclude(const std::function<void()>& free_memory) {
  NoteInput();
  if (!truth_.poses.empty()) CompareWithTruth();
  outcome_->seconds = seconds_before_ + watch_.Seconds();
  if (!out_) return;
  const std::exception_ptr dense_failure =
      options_.dense.IsWanted() && !outcome_->partial ? AddDense(free_memory) : nullptr;
  ReportStep({"writing", steps_.done + 1, steps_.total});
  // A long capture's files take as much memory as its map.
  if (IsLong(outcome_->frames.size())) {
    free_memory();
    ReturnFreeMemory();
  }
  // Freeing the map takes about as long as writing it.
  RunBoth([&] { Write(*out_); }, free_memory);
  if (dense_failure) std::rethrow_exception(dense_failure);
}

std::exception_ptr Run::AddDense(const std::function<void()>& free_memory) {
  free_memory();
  ReturnFreeMemory();
  try {
    StageDenseFiles({options_.dense, options_.on_progress, options_.cancelled}, *outcome_, *out_);
    return nullptr;
  } catch (const FileError& error) {
    outcome_->warnings.push_back(std::string("dense: ") + error.what());
    return std::make_exception_ptr(FileError(
        error.File(), error.Cause() + "; the rest of the result is in " + out_->Folder().string()));
  }
}

bool Run::IsLong(size_t frames) {
  constexpr size_t kManyFrames = 5000;
  return frames > kManyFrames;
}

void Run::CompareWithTruth() {
  outcome_->warnings.insert(outcome_->warnings.end(), truth_.warnings.begin(),
                            truth_.warnings.end());
  // The poses that were given are no estimates.
  outcome_->estimate = outcome_->PosesOf(0, GivenPoses());
  try {
    outcome_->evaluation = EvaluateInEitherOrder(outcome_->estimate, truth_.poses,
                                                 *state_.options.alignment, outcome_->warnings);
  } catch (const std::runtime_error& error) {
    outcome_->warnings.push_back(options_.ground_truth.string() + ": " + error.what());
  }
}

void Run::Write(OutputFolder& out) {
  std::vector<std::string>& warnings = outcome_->warnings;
  if (const auto kept = outcome_->partial ? out.YieldToWholeResult() : std::nullopt)
    warnings.push_back(*kept);
  if (!outcome_->HasImageFiles() && !saves_frames_ && !options_.save_pinhole_views) {
    warnings.push_back(
        std::string("transforms.json and the COLMAP model name frames that were not saved") +
        (outcome_->command == "merge" ? "" : "; add --save-frames if you need them"));
  }
  if (options_.write.model_format == ColmapFormat::kText) {
    for (const std::string& name : outcome_->names) {
      if (const std::string spelt = EscapeControls(name); spelt != name)
        warnings.push_back(spelt +
                           ": a text model cannot hold this name as it is; rename the image");
    }
  }
  WriteImages(out);
  outcome_->folder = out.Folder();
  for (std::string& moved :
       WriteResultFiles(*outcome_, options_.write.model_format, saves_frames_, out))
    warnings.push_back(std::move(moved));
}

}  // namespace ekfsfm
