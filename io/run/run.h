#pragma once

#include <exception>

#include "io/poses/trajectory_reader.h"
#include "io/results/outcome.h"
#include "io/results/output_folder.h"
#include "io/run/run_state.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// What every run has, from its options to its files. The caller fills in the outcome.
//
//   Run run("merge", options, sources);
//   run.Prepare(false);
//   run.Found().reconstruction = ...;
//   run.Conclude([] {});
class Run {
 public:
  // `sources` are the files and folders that it reads, and may hold empty paths.
  Run(std::string command, const ReconstructOptions& options, const std::vector<Path>& sources);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  virtual ~Run() = default;

  // Reads the truth and claims the folder, so as to throw before the work.
  void Prepare(bool is_on_earth);

  // Further files that must outlast the run, once it is prepared.
  void Spare(const std::vector<Path>& files);

  // The pipeline's steps, with that of writing.
  [[nodiscard]] OnStep StepReporter();

  // Throws NoModelError unless there is one.
  void RequireModel(const std::string& what_is_missing);

  // Compares with the truth, densifies, and writes. `free_memory` runs before or during that,
  // perhaps often.
  void Conclude(const std::function<void()>& free_memory);

  [[nodiscard]] RunState& State() { return state_; }
  [[nodiscard]] Outcome& Found() { return *outcome_; }
  [[nodiscard]] Result ToResult() const { return Outcome::Share(outcome_); }

 protected:
  // Then what thinning and each adjustment have freed would add much to the peak of the next.
  [[nodiscard]] static bool IsLong(size_t frames);
  [[nodiscard]] int GivenPoses() const { return options_.start_from_truth ? 2 : 0; }

  [[nodiscard]] SourceNotes NotesOfSource() const;

  const ReconstructOptions& options_;
  RunState state_;
  std::shared_ptr<Outcome> outcome_ = std::make_shared<Outcome>();
  PoseFile truth_;
  std::optional<OutputFolder> out_;
  bool saves_frames_ = false;
  double seconds_before_ = 0;

 private:
  // Those that the result's files are to name.
  virtual void WriteImages(OutputFolder& /*out*/) {}
  void NoteInput();
  void CompareWithTruth();
  // Returns what to throw once the sparse result has been written.
  std::exception_ptr AddDense(const std::function<void()>& free_memory);
  void Write(OutputFolder& out);
  void ReportStep(FinishingStep step);

  Stopwatch watch_;
  FinishingStep steps_;
};

}  // namespace ekfsfm
