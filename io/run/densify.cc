#include <fmt/format.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "ekfsfm/io/dense.h"
#include "io/dense/dense_files.h"
#include "io/dense/folder_workspace.h"
#include "io/maps/colmap_scene.h"
#include "io/maps/map_file.h"
#include "io/maps/model_surroundings.h"
#include "io/results/result_files.h"
#include "io/results/result_reader.h"
#include "sfm/dense/densifier.h"
#include "sfm/scene/stored_map.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

Outcome OutcomeOfColmapModel(const Path& model, const Path& images) {
  ColmapScene read = ReadColmapScene(model);
  const Path source =
      images.empty() ? FindImages(model, ResultAround(model), read.names).value_or(Path()) : images;
  if (read.names.empty()) throw FileError(model, "the model has no images");
  if (source.empty())
    throw FileError(model, fmt::format("its images, such as {}, were not found; give their folder "
                                       "or their video with --images",
                                       read.names[0]));
  if (std::error_code cause; !std::filesystem::exists(std::filesystem::status(source, cause)))
    throw FileError(source, cause.message());
  Outcome outcome;
  outcome.input = outcome.image_folder = std::filesystem::absolute(source);
  outcome.sources = {std::filesystem::absolute(model), outcome.input};
  outcome.source = {.is_video = IsVideo(source),
                    .sequence_length = static_cast<int>(read.names.size())};
  outcome.camera_source = "a COLMAP model";
  outcome.order_was_found = true;
  for (int i = 0; i < std::ssize(read.names); ++i) {
    ReconstructedFrame& frame = read.scene.frames[i];
    frame.filtered.time = frame.time = i;
    frame.filtered.cam_from_world = frame.cam_from_world;
    FrameNotes& notes = outcome.frames.emplace_back();
    notes.name = read.names[i];
    notes.time = notes.index = notes.mapped = i;
  }
  outcome.reconstruction = std::move(read.scene);
  outcome.names = std::move(read.names);
  return outcome;
}

Outcome OutcomeToDensify(const Path& folder, const DensifyOptions& options) {
  if (std::error_code cause; !std::filesystem::is_directory(folder, cause))
    throw FileError(folder,
                    cause ? cause.message() : "give the folder of a result or of a COLMAP model");
  if (!std::filesystem::exists(folder / "summary.json"))
    return OutcomeOfColmapModel(folder, options.images);
  Outcome outcome = ReadResult(folder, options.images);
  RequireFrames(outcome, folder, "a dense cloud needs");
  if (FindMapFile(folder)) outcome.map = StoredMap::Share(ReadStoredMap(folder));
  if (options.masks.empty() && !outcome.masks.empty() && !std::filesystem::exists(outcome.masks))
    throw FileError(outcome.masks,
                    "the result was made with these masks, which are gone; give them with --masks");
  return outcome;
}

}  // namespace

Result Densify(const Path& result, const DensifyOptions& options) {
  DenseRequest request{options.dense, options.on_progress, options.cancelled, options.run_tasks};
  request.options.cloud = true;
  RequireValid(request.options, options.out);
  if (options.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (std::error_code missing; std::filesystem::equivalent(result, options.out, missing))
    throw FileError(options.out,
                    "it holds the result, which densifying leaves as it is; choose another --out");
  const auto outcome = std::make_shared<Outcome>(OutcomeToDensify(result, options));
  outcome->command = "densify";
  if (!options.masks.empty()) outcome->masks = std::filesystem::absolute(options.masks);
  if (!outcome->masks.empty()) outcome->sources.push_back(outcome->masks);
  OutputFolder out(options.out, options.write.overwrite,
                   ResultFileNames({false, outcome->Origin().has_value(), outcome->map.has_value(),
                                    true, options.dense.mesh}),
                   outcome->sources);
  RequireNoOverrides(options.out);
  WithThreads(options.threads, [&] {
    StageDenseFiles(request, *outcome, out);
    // It was cancelled before it had anything to add.
    if (!outcome->dense) return;
    outcome->seconds = outcome->dense->seconds;
    if (const auto kept = outcome->partial ? out.YieldToWholeResult() : std::nullopt)
      outcome->warnings.push_back(*kept);
    outcome->folder = out.Folder();
    for (std::string& moved : WriteResultFiles(*outcome, options.write.model_format, false, out))
      outcome->warnings.push_back(std::move(moved));
  });
  return Outcome::Share(outcome);
}

void RunDenseTask(const Path& workspace, int step, int index, int threads) {
  WithThreads(threads, [&] { RunDenseTask(FolderWorkspace(workspace), DenseTask{step}, index); });
}

}  // namespace ekfsfm
