#include "tools/reconstruct/job.h"

#include <fmt/format.h>
#include <tbb/parallel_invoke.h>

#include "io/frames/image_file.h"
#include "io/trajectory_reader.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"
#include "tools/reconstruct/outcome.h"

namespace ekfsfm {
namespace {

Camera ChooseCamera(const ReconstructJob& job, Outcome& outcome) {
  const SourceDescription& source = outcome.source;
  std::optional<Calibration> calibration =
      job.given_camera ? job.given_camera(source.folder) : std::nullopt;
  outcome.camera_source = "--camera";
  // A file that happens to lie beside a video need not be about it.
  if (const std::optional<Path> found =
          calibration || source.is_video ? std::nullopt : FindCalibration(source.folder)) {
    calibration = ReadCalibration(*found, source.folder);
    outcome.camera_source = found->string();
  }
  if (calibration) {
    if (const auto doubt = CheckImageSize(*calibration, source.size.width, source.size.height)) {
      outcome.warnings.push_back(outcome.camera_source + ": " + *doubt);
    }
    return calibration->camera;
  }
  outcome.camera_source = source.exif_focal_length ? "EXIF" : "a guess";
  outcome.camera_estimated = job.mapping.refinement.enabled;
  // The guess is a field of view of 53 degrees, between a phone's and a standard lens's.
  const double focal =
      source.exif_focal_length.value_or(std::max(source.size.width, source.size.height));
  return {.fx = focal,
          .fy = focal,
          .cx = (source.size.width - 1) / 2.0,
          .cy = (source.size.height - 1) / 2.0};
}

StampedPose Stamp(const SourceFrame& frame, const SourceDescription& source,
                  const Rigid3& cam_from_world = {}) {
  return {cam_from_world, frame.name, source.has_times ? std::optional(frame.time) : std::nullopt,
          frame.index};
}

Rigid3 TruePoseOf(const SourceFrame& frame, const ReconstructJob& job, const Outcome& outcome) {
  const Association association = Associate({Stamp(frame, outcome.source)}, outcome.truth);
  if (association.pairs.empty())
    throw FileError(job.ground_truth,
                    "it has no pose for " + frame.name + ", which --init ground-truth needs");
  return outcome.truth[association.pairs[0].second].cam_from_world;
}

void SaveFrame(const SourceFrame& frame, OutputFolder& out) {
  out.Write("images/" + frame.name,
            frame.file.empty() ? EncodeJpeg(frame.image) : ReadFile(frame.file));
}

void CollectWarnings(Outcome& outcome) {
  std::vector<std::string>& warnings = outcome.warnings;
  if (outcome.partial)
    warnings.push_back(fmt::format("interrupted after {} frames, so the result is partial",
                                   outcome.frames.size()));
  const Camera& camera = outcome.reconstruction.camera;
  if (outcome.camera_estimated && !outcome.reconstruction.models.empty()) {
    warnings.push_back(
        fmt::format("no calibration was given, so the intrinsics were estimated, starting from {}: "
                    "f = {:.1f} px, k1 = {:.3f}",
                    outcome.camera_source, camera.fx, camera.k1));
  } else if (outcome.camera_source == "EXIF" || outcome.camera_source == "a guess") {
    if (!outcome.camera_estimated)
      warnings.push_back(fmt::format(
          "the focal length of {:.0f} px comes from {} and is not refined; give --camera",
          camera.fx, outcome.camera_source));
  }
  warnings.insert(warnings.end(), outcome.reconstruction.warnings.begin(),
                  outcome.reconstruction.warnings.end());
  warnings.insert(warnings.end(), outcome.source.warnings.begin(), outcome.source.warnings.end());
  std::vector<std::string> duplicates;
  for (const FrameRecord& record : outcome.frames) {
    if (record.mapped < 0)
      warnings.push_back(fmt::format("{}: skipped: {}", record.source.name, record.source.problem));
    if (record.is_duplicate) duplicates.push_back(record.source.name);
  }
  if (duplicates.empty()) return;
  const size_t count = duplicates.size();
  duplicates.resize(std::min<size_t>(count, 10));
  warnings.push_back(fmt::format(
      "{}{}: a duplicate of the frame before", fmt::join(duplicates, ", "),
      count > duplicates.size() ? fmt::format(" and {} more", count - duplicates.size()) : ""));
}

void CompareWithTruth(const ReconstructJob& job, Outcome& outcome) {
  for (const FrameRecord& record : outcome.frames) {
    // The two poses that were given are no estimates.
    if (record.mapped < (job.start_from_truth ? 2 : 0)) continue;
    const ReconstructedFrame& frame = outcome.reconstruction.frames[record.mapped];
    if (frame.model == 0)
      outcome.estimate.push_back(Stamp(record.source, outcome.source, frame.cam_from_world));
  }
  try {
    outcome.evaluation = Evaluate(outcome.estimate, outcome.truth, job.alignment);
  } catch (const std::runtime_error& error) {
    outcome.warnings.push_back(job.ground_truth.string() + ": " + error.what());
  }
}

void PrintOutcome(const ReconstructJob& job, const Outcome& outcome) {
  PrintWarnings(outcome.warnings);
  const std::vector<Model>& models = outcome.reconstruction.models;
  fmt::print("Registered {} of {} frames, with {} points, in {:.2f} s\n", models[0].frames,
             outcome.frames.size(), models[0].points.size(), outcome.seconds);
  for (size_t i = 1; i < models.size(); ++i) {
    fmt::print("  and apart from those, {} frames with {} points in sparse/{}\n", models[i].frames,
               models[i].points.size(), i);
  }
  if (outcome.evaluation) PrintEvaluation(*outcome.evaluation);
  fmt::print("Open {}\n", (job.out / "report.html").string());
}

}  // namespace

int RunReconstruction(const ReconstructJob& job) {
  const Stopwatch watch;
  const std::unique_ptr<FrameSource> source = OpenFrames(job.input, job.selection);
  Outcome outcome;
  outcome.source = source->Description();
  const Camera camera = ChooseCamera(job, outcome);
  std::vector<std::string> planned = ResultFileNames();
  if (!job.ground_truth.empty()) {
    outcome.truth = ReadTrajectory(job.ground_truth);
    planned.emplace_back("cameras.ply");
  }
  OutputFolder out(job.out, job.overwrite, planned);

  MappingOptions options = job.mapping;
  options.refinement.estimate_camera = outcome.camera_estimated;
  auto builder = MakePipeline(camera, options);
  CatchInterrupts();
  int known_poses = job.start_from_truth ? 2 : 0;
  outcome.frames = FeedFrames(*source, *builder, options.features,
                              [&](const SourceFrame& frame, MappingFrame& input) {
                                if (known_poses-- > 0)
                                  input.known_cam_from_world = TruePoseOf(frame, job, outcome);
                                if (job.save_frames) SaveFrame(frame, out);
                              });
  outcome.partial = WasInterrupted();
  {
    const Progress progress("", 0);
    progress.Announce("Finishing");
    outcome.reconstruction = builder->Finish();
  }
  outcome.statistics = builder->Statistics();
  outcome.source = source->Description();
  CollectWarnings(outcome);
  if (outcome.reconstruction.models.empty()) {
    PrintWarnings(outcome.warnings);
    throw FileError(job.input, "no reconstruction: " +
                                   (outcome.partial ? "interrupted before the map had started"
                                                    : outcome.reconstruction.failure));
  }
  if (!outcome.truth.empty()) CompareWithTruth(job, outcome);
  outcome.seconds = watch.Seconds();
  // Freeing the map takes about as long as writing it.
  tbb::parallel_invoke([&] { WriteOutcome(job, outcome, out); }, [&] { builder.reset(); });
  PrintOutcome(job, outcome);
  return outcome.partial ? kExitInterrupted : kExitDone;
}

}  // namespace ekfsfm
