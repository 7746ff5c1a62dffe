#include "io/maps/import_map.h"

#include <fmt/format.h>

#include <map>

#include "ekfsfm/io/maps.h"
#include "io/base/json.h"
#include "io/frames/frame_source.h"
#include "io/maps/colmap_scene.h"
#include "io/report/summary.h"
#include "sfm/features/extractor_pool.h"
#include "sfm/pipelines/localise/describer.h"

namespace ekfsfm {
namespace {

// The folder that was given and the two above it, as for a model in PROJECT/sparse/0.
std::vector<Path> FoldersAround(const Path& model) {
  const Path own = std::filesystem::canonical(model);
  return {own, own.parent_path(), own.parent_path().parent_path()};
}

struct SurroundingResult {
  Path folder = {};
  Json summary = Json::object();
  // Of the first of the models that were read.
  size_t first_model = 0;
};

Json JsonIfAny(const Path& file) {
  if (!std::filesystem::is_regular_file(file)) return Json::object();
  const Json document = Json::parse(ReadFile(file), nullptr, false);
  return document.is_object() ? document : Json::object();
}

// Empty unless the model is one of ours.
SurroundingResult ResultAround(const Path& model) {
  const std::vector<Path> folders = FoldersAround(model);
  for (size_t up = 0; up < folders.size(); ++up) {
    if (up > 0 && folders[up - 1].filename() != "sparse") continue;
    Json summary = JsonIfAny(folders[up] / "summary.json");
    if (!summary.contains("ekfsfm_version")) continue;
    return {
        folders[up], std::move(summary),
        up == 2 ? static_cast<size_t>(std::max(0, std::atoi(folders[0].filename().c_str()))) : 0};
  }
  return {};
}

// A file, or a folder of chapters.
bool IsVideo(const Path& input) {
  try {
    return std::filesystem::is_regular_file(input) || ListFrames(input).are_videos;
  } catch (const FileError&) {
    return false;
  }
}

// A folder or a video.
Path FindImages(const Path& model, const SurroundingResult& result, const ColmapScene& read) {
  std::vector<Path> places;
  try {
    if (!result.folder.empty()) {
      const Json views = JsonIfAny(result.folder / "transforms.json");
      const Path first = views.at("frames").at(0).at("file_path").get<std::string>();
      places.push_back(result.folder / first.parent_path());
    }
  } catch (const Json::exception&) {
    // Then it has been edited, and the other places remain.
  }
  for (const Path& folder : FoldersAround(model))
    places.insert(places.end(), {folder / "images", folder});
  for (const Path& place : places) {
    std::error_code unreadable;
    if (std::ranges::any_of(read.names, [&](const std::string& name) {
          return std::filesystem::is_regular_file(place / name, unreadable);
        }))
      return place;
  }
  if (const auto input = result.summary.find("input");
      input != result.summary.end() && input->is_string()) {
    for (const Path& video : {Path(input->get<std::string>()),
                              result.folder.parent_path() / input->get<std::string>()}) {
      if (IsVideo(video)) return video;
    }
  }
  throw FileError(model, fmt::format("it has no saved map, and its images, such as {}, were not "
                                     "found; give their folder or their video with --map-images",
                                     read.names.empty() ? "none" : read.names[0]));
}

// Gives each of `wanted` its features, or else its problem.
class ImageDescriber {
 public:
  ImageDescriber(const ColmapScene& read, std::span<const int> wanted)
      : read_(read),
        wanted_(wanted),
        features_(wanted.size()),
        problems_(wanted.size(), "it is not there") {}

  void FromFolder(const Path& folder) {
    // The folder's own frames tell the levels of deep images. A rig's lie in subfolders.
    std::unique_ptr<FrameSource> source;
    try {
      source = OpenFrames(folder, {});
    } catch (const FileError&) {
      source = std::make_unique<NamedImages>();
    }
    ForEachIndex(
        wanted_.size(),
        [&](size_t i) { Describe(i, *source, {.name = NameOf(i), .file = folder / NameOf(i)}, 1); },
        1);
  }

  void FromVideo(const Path& video) {
    std::map<std::string, size_t> by_name;
    for (size_t i = 0; i < wanted_.size(); ++i) by_name[NameOf(i)] = i;
    const std::unique_ptr<FrameSource> source = OpenFrames(video, {});
    while (!by_name.empty()) {
      std::optional<SourceFrame> frame = source->Next();
      if (!frame) break;
      if (const auto found = by_name.extract(frame->name))
        Describe(found.mapped(), *source, std::move(*frame), AvailableThreads());
    }
  }

  [[nodiscard]] const std::string& NameOf(size_t i) const { return read_.names[wanted_[i]]; }
  [[nodiscard]] const std::string& ProblemOf(size_t i) const { return problems_[i]; }
  Features Take(size_t i) { return std::move(features_[i]); }

 private:
  // Only for loading the files that it is given.
  struct NamedImages : FrameSource {
    std::optional<SourceFrame> Next() override { return std::nullopt; }
  };

  void Describe(size_t i, const FrameSource& source, SourceFrame frame, int threads) {
    source.Load(frame, Colours::kApart);
    const SceneCamera& camera = read_.scene.cameras[read_.scene.frames[wanted_[i]].camera];
    problems_[i] = frame.problem;
    if (frame.problem.empty() && frame.size != cv::Size(camera.width, camera.height)) {
      problems_[i] = fmt::format("it is {}x{}, but its camera is {}x{}", frame.size.width,
                                 frame.size.height, camera.width, camera.height);
    }
    if (problems_[i].empty())
      features_[i] = extractors_.Extract(frame.image, frame.mask, threads, frame.chroma);
  }

  const ColmapScene& read_;
  std::span<const int> wanted_;
  ExtractorPool<FeatureExtractor> extractors_{{}};
  std::vector<Features> features_;
  std::vector<std::string> problems_;
};

void TakeWorlds(const SurroundingResult& result, StoredMap& stored) {
  stored.worlds.resize(stored.map.SubmapCount());
  try {
    for (size_t model = 0; model < stored.worlds.size(); ++model)
      stored.worlds[model] =
          WorldFromJson(result.summary.at("models").at(result.first_model + model).at("world"));
    const Json& gps = result.summary.at("gps");
    const Json& origin = gps.at("origin");
    stored.provenance.origin.emplace(origin.at("latitude").get<double>(),
                                     origin.at("longitude").get<double>(),
                                     origin.at("height").get<double>());
    stored.provenance.captures[0].gps_source = gps.at("source");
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
  const Path source = images.empty() ? FindImages(model, result, read) : images;
  const MappingOptions options;
  const std::vector<int> wanted = FramesToDescribe(read.scene, options.keyframes);
  if (wanted.empty()) throw FileError(model, "none of the model's images sees any of its points");

  ImageDescriber describer(read, wanted);
  std::error_code cause;
  if (!std::filesystem::exists(std::filesystem::status(source, cause)))
    throw FileError(source, cause.message());
  const bool is_video = IsVideo(source);
  is_video ? describer.FromVideo(source) : describer.FromFolder(source);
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
    if (!describer.ProblemOf(i).empty()) {
      unusable[describer.ProblemOf(i)].push_back(describer.NameOf(i));
      continue;
    }
    provenance.frames.push_back({.name = describer.NameOf(i),
                                 .index = wanted[i],
                                 .time = 1.0 * wanted[i],
                                 .view = static_cast<ViewId>(frames.size())});
    frames.push_back(wanted[i]);
    features.push_back(describer.Take(i));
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
