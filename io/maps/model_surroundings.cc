#include "io/maps/model_surroundings.h"

#include <algorithm>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "io/base/file.h"
#include "io/frames/folder_listing.h"

namespace ekfsfm {
namespace {

// The folder that was given and the two above it, as for a model in PROJECT/sparse/0.
std::vector<Path> FoldersAround(const Path& model) {
  const Path own = std::filesystem::canonical(model);
  return {own, own.parent_path(), own.parent_path().parent_path()};
}

Json JsonIfAny(const Path& file) {
  if (!std::filesystem::is_regular_file(file)) return Json::object();
  const Json document = Json::parse(ReadFile(file), nullptr, false);
  return document.is_object() ? document : Json::object();
}

}  // namespace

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

bool IsVideo(const Path& input) {
  try {
    return std::filesystem::is_regular_file(input) || ListFrames(input).are_videos;
  } catch (const FileError&) {
    return false;
  }
}

std::optional<Path> FindImages(const Path& model, const SurroundingResult& result,
                               std::span<const std::string> names) {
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
    if (std::ranges::any_of(names, [&](const std::string& name) {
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
  return std::nullopt;
}

}  // namespace ekfsfm
