#include "io/maps/import_map.h"

#include <fmt/format.h>

#include <map>

#include "ekfsfm/io/maps.h"
#include "io/base/json.h"
#include "io/frames/revisit.h"
#include "io/maps/colmap_scene.h"
#include "io/maps/model_surroundings.h"
#include "io/report/summary.h"
#include "sfm/features/extractor_pool.h"
#include "sfm/pipelines/localise/describer.h"

namespace ekfsfm {
namespace {

void TakeWorlds(const SurroundingResult& result, StoredMap& stored) {
  stored.worlds.resize(stored.map.SubmapCount());
  try {
    for (size_t model = 0; model < stored.worlds.size(); ++model)
      stored.worlds[model] =
          WorldFromJson(result.summary.at("models").at(result.first_model + model).at("world"));
    const Georeference place = GeoreferenceFromJson(result.summary);
    stored.provenance.origin.emplace(place.origin.latitude, place.origin.longitude,
                                     place.origin.height);
    stored.provenance.captures[0].gps_source =
        result.summary.value(Json::json_pointer("/gps/source"), "");
  } catch (const Json::exception&) {
    // Most results have no sensors, and COLMAP's have no summary.
    for (World& world : stored.worlds) world.georeferenced = false;
  }
}

}  // namespace

ImportedMap ImportStoredMap(const Path& model, const Path& images) {
  if (std::error_code cause; !std::filesystem::is_directory(model, cause))
    throw FileError(model, cause ? cause.message() : "give the folder of a COLMAP model");
  const ColmapScene read = ReadColmapScene(model);
  const SurroundingResult result = ResultAround(model);
  const Path source =
      images.empty() ? FindImages(model, result, read.names).value_or(Path()) : images;
  if (source.empty())
    throw FileError(model, fmt::format("it has no saved map, and its images, such as {}, were not "
                                       "found; give their folder or their video with --map-images",
                                       read.names.empty() ? "none" : read.names[0]));
  const MappingOptions options;
  const std::vector<int> wanted = FramesToDescribe(read.scene, options.keyframes);
  if (wanted.empty()) throw FileError(model, "none of the model's images sees any of its points");

  std::error_code cause;
  if (!std::filesystem::exists(std::filesystem::status(source, cause)))
    throw FileError(source, cause.message());
  const bool is_video = IsVideo(source);
  ExtractorPool<FeatureExtractor> extractors({});
  std::vector<Features> described(wanted.size());
  std::vector<std::string> problems(wanted.size());
  RevisitFrames({source, is_video, read.names}, wanted, Colours::kApart,
                [&](size_t i, const SourceFrame& frame) {
                  const SceneCamera& camera =
                      read.scene.cameras[read.scene.frames[wanted[i]].camera];
                  problems[i] = MismatchOf(frame, camera.width, camera.height);
                  if (problems[i].empty())
                    described[i] = extractors.Extract(frame.image, frame.mask, 1, frame.chroma);
                });
  ImportedMap imported;
  Provenance& provenance = imported.stored.provenance;
  provenance.captures.push_back(
      {.folder = std::filesystem::absolute(is_video ? source.parent_path() / "" : source),
       .is_video = is_video,
       .has_times = false,
       .sequence_length = static_cast<int>(read.names.size()),
       .camera_source = "a COLMAP model"});
  std::vector<int> frames;
  std::vector<Features> features;
  std::map<std::string, std::vector<std::string>> unusable;
  for (size_t i = 0; i < wanted.size(); ++i) {
    if (!problems[i].empty()) {
      unusable[problems[i]].push_back(read.names[wanted[i]]);
      continue;
    }
    provenance.frames.push_back({.name = read.names[wanted[i]],
                                 .index = wanted[i],
                                 .time = 1.0 * wanted[i],
                                 .view = static_cast<ViewId>(frames.size())});
    frames.push_back(wanted[i]);
    features.push_back(std::move(described[i]));
  }
  for (const auto& [problem, names] : unusable)
    imported.warnings.push_back(
        fmt::format("{}: left out of the map: {}", ListSome(names), problem));
  if (frames.size() < 2 && !unusable.empty()) throw FileError(source, imported.warnings[0]);

  Map& map = imported.stored.map = DescribeScene(read.scene, frames, std::move(features), options);
  if (map.PointsSeenBy(map.KeyframesOf(map.SubmapsBySize()[0])).empty())
    throw FileError(source, "these images do not show the points of " + model.string());
  TakeWorlds(result, imported.stored);
  imported.model_numbers = map.SubmapsBySize();
  imported.stored.Tidy();
  return imported;
}

SavedMap ImportMap(const Path& model, const Path& images) {
  return StoredMap::Share(ImportStoredMap(model, images).stored);
}

}  // namespace ekfsfm
