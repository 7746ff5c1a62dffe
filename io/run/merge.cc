#include "sfm/pipelines/merge/merge.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ekfsfm/io/maps.h"
#include "io/maps/map_file.h"
#include "io/results/result_files.h"
#include "io/run/heap.h"
#include "io/run/provenance.h"
#include "io/run/run.h"
#include "io/run/warnings.h"
#include "io/sensors/local_frame.h"

namespace ekfsfm {
namespace {

GeoPoint ToGeoPoint(const Eigen::Vector3d& origin) { return {origin.x(), origin.y(), origin.z()}; }

void GiveFixesOneOrigin(std::vector<StoredMap>& parts) {
  std::optional<Eigen::Vector3d> common;
  for (StoredMap& part : parts) {
    std::optional<Eigen::Vector3d>& own = part.provenance.origin;
    if (!common) common = own;
    if (!own || !common || *own == *common) continue;
    for (ViewId view = 0; view < part.map.ViewCount(); ++view) {
      std::optional<Fix> fix = part.map.FrameOf(view).fix;
      if (fix)
        fix->position = ToLocal(ToGeoPoint(*common), FromLocal(ToGeoPoint(*own), fix->position));
      part.map.SetFix(view, fix);
    }
    own = common;
  }
}

std::vector<StoredMap> ReadParts(const std::vector<Path>& maps) {
  if (maps.empty()) throw std::invalid_argument("there are no maps to merge");
  std::vector<StoredMap> parts;
  for (const Path& map : maps) {
    if (parts.emplace_back(ReadStoredMap(map)).sift != parts[0].sift)
      throw FileError(map,
                      fmt::format("it was made with another --sift than {}", maps[0].string()));
  }
  GiveFixesOneOrigin(parts);
  return parts;
}

// Notes which maps each model holds frames of. Returns a warning unless most of each is in the
// same.
std::optional<std::string> TraceMaps(const std::vector<std::vector<int>>& frames_of,
                                     const RunState& run, Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  outcome.maps.of_model.resize(result.models.size());
  std::map<int, std::vector<std::string>> mostly_in;
  for (int map = 0; map < std::ssize(frames_of) && !result.models.empty(); ++map) {
    std::vector<int> counts(result.models.size(), 0);
    for (const int frame : frames_of[map]) {
      const int mapped = run.frames[frame].mapped;
      const int model = mapped < 0 ? -1 : result.frames[mapped].model;
      if (model >= 0 && counts[model]++ == 0) outcome.maps.of_model[model].push_back(map);
    }
    if (const auto most = std::ranges::max_element(counts); *most > 0)
      mostly_in[static_cast<int>(most - counts.begin())].push_back(outcome.maps.read[map]);
  }
  if (mostly_in.size() < 2) return std::nullopt;
  std::vector<std::string> places;
  places.reserve(mostly_in.size());
  for (const auto& [model, maps] : mostly_in)
    places.push_back(fmt::format("{} in sparse/{}", ListSome(maps), model));
  return fmt::format("the maps do not overlap beyond doubt, so they stay apart: {}",
                     fmt::join(places, "; "));
}

// Both are by map, and then by that map's frame.
void TakeSavedFrames(const std::vector<std::vector<Path>>& files,
                     const std::vector<std::vector<int>>& frames_of, const RunState& run,
                     Outcome& outcome) {
  std::set<size_t> saved;
  for (size_t map = 0; map < files.size(); ++map) {
    for (size_t i = 0; i < files[map].size(); ++i) {
      const int mapped = run.frames[frames_of[map][i]].mapped;
      if (mapped >= 0 && !files[map][i].empty() && saved.insert(mapped).second)
        outcome.maps.images[mapped] = files[map][i];
    }
  }
  outcome.maps.saved.assign(saved.begin(), saved.end());
}

// What the outcome of a capture's run has from the capture.
void DescribeSources(const Provenance& provenance, RunState& run, Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  TakeFramesOf(provenance, run, outcome);
  TakeOriginOf(provenance, outcome);
  if (provenance.captures.empty()) return;
  const MappedCapture& first = provenance.captures[0];
  if (provenance.captures.size() == 1 && !first.input.empty()) outcome.input = first.input;
  outcome.stride = first.stride;
  run.source.size = {result.width, result.height};
  run.camera.source = first.camera_source;
  outcome.camera_estimated = result.cameras[0].sigma.fx > 0;
  run.camera.is_calibrated = !outcome.camera_estimated;
}

}  // namespace

Result Merge(const std::vector<Path>& maps, const MergeOptions& options) {
  const ReconstructOptions common{.seed = options.seed,
                                  .threads = options.threads,
                                  .ground_truth = options.ground_truth,
                                  .alignment = options.alignment,
                                  .out = options.out,
                                  .write = options.write,
                                  .live = false,
                                  .on_finishing = options.on_finishing,
                                  .save_map = options.save_map};
  Run run("merge", common, maps);
  WithThreads(options.threads, [&] {
    std::vector<StoredMap> parts = ReadParts(maps);
    Outcome& outcome = run.Found();
    outcome.maps.read = maps;
    outcome.input = ListSome(std::vector<std::string>(maps.begin(), maps.end()));
    // It says which of a rig's cameras the truth is for.
    if (const auto& captures = parts[0].provenance.captures; !captures.empty())
      run.State().source.folder = captures[0].folder;
    run.Prepare(std::ranges::any_of(
        parts, [](const StoredMap& part) { return part.provenance.origin.has_value(); }));
    std::vector<std::vector<Path>> saved_frames;
    for (size_t i = 0; i < parts.size(); ++i) {
      run.Spare(FilesOf(parts[i].provenance));
      saved_frames.push_back(SavedFramesOf(maps[i], parts[i].provenance));
    }

    MergedMaps merged =
        MergeMaps(std::move(parts), options.seed, options.save_map, run.StepReporter());
    ReturnFreeMemory();
    outcome.reconstruction = std::move(merged.result);
    outcome.statistics = merged.statistics;
    run.State().options.opencv_sift = merged.stored.sift == SiftKind::kOpenCv;
    DescribeSources(merged.stored.provenance, run.State(), outcome);
    TakeSavedFrames(saved_frames, merged.frames_of, run.State(), outcome);
    outcome.warnings = CollectWarnings(run.State(), outcome);
    if (const std::optional<std::string> apart = TraceMaps(merged.frames_of, run.State(), outcome))
      outcome.warnings.insert(outcome.warnings.begin(), *apart);
    if (outcome.reconstruction.models.empty())
      outcome.reconstruction.failure = "no part of it gave a model; reconstruct one to learn why";
    run.RequireModel("no reconstruction");
    if (options.save_map) outcome.map = StoredMap::Share(std::move(merged.stored));
    run.Conclude([] {});
  });
  return run.ToResult();
}

SavedMap JoinChunks(const std::vector<Path>& maps, const ChunkOptions& chunk,
                    const MergeOptions& options) {
  RequireValid(chunk);
  StoredMap joined;
  WithThreads(options.threads, [&] {
    joined = MergeParts(ReadParts(maps), options.seed);
    ThinChunk(joined, chunk.share, chunk.overlap);
  });
  ReturnFreeMemory();
  return StoredMap::Share(std::move(joined));
}

void CheckResultFolder(const Path& folder, const WriteOptions& options) {
  const OutputFolder out(folder, options.overwrite, ResultFileNames({}));
  RequireNoOverrides(folder);
}

}  // namespace ekfsfm
