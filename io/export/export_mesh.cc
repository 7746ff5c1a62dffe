#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "ekfsfm/io/dense.h"
#include "io/base/file.h"
#include "io/base/result_layout.h"
#include "io/geometry/textured_model.h"
#include "io/maps/model_surroundings.h"

namespace ekfsfm {

std::vector<std::string> ExportMesh(const Path& result, const Path& file, bool overwrite) {
  const std::string suffix = ToLower(file.extension().string());
  if (suffix != ".obj" && suffix != ".stl")
    throw std::invalid_argument(fmt::format("{} must end in .obj or .stl", file.string()));
  if (std::error_code cause; !std::filesystem::is_directory(result, cause))
    throw FileError(result, cause ? cause.message() : "give the folder of a result");
  const Path source = result / kTexturedMeshName;
  if (!std::filesystem::exists(source))
    throw FileError(result, "it has no mesh; make one with 'densify --mesh'");
  const TexturedModel model = ParseMeshGlb(ReadFile(source), source);

  std::vector<std::string> warnings;
  std::vector<std::pair<Path, std::string>> files;
  if (suffix == ".obj") {
    // Many programs end a name in these files at its first space.
    std::string stem = file.stem().string();
    std::ranges::replace(stem, ' ', '_');
    files = {{file.parent_path() / (stem + ".jpg"), model.jpeg},
             {file.parent_path() / (stem + ".mtl"), FormatMtl(stem)},
             {file, FormatObj(model, stem)}};
  } else {
    const Json summary = ResultAround(result).summary;
    const auto holds = [&](const char* pointer) {
      const Json::json_pointer place(pointer);
      return summary.contains(place) && summary[place] == true;
    };
    const bool in_metres = holds("/models/0/world/in_metres");
    files = {{file, FormatStl(model, in_metres ? 1000 : 1)}};
    if (!in_metres) warnings.emplace_back("lengths have no unit, so set the size in the slicer");
    if (!holds("/dense/watertight"))
      warnings.emplace_back("the mesh is open; for a printer, make it with --watertight");
  }
  for (const auto& [path, bytes] : files) {
    if (!overwrite && std::filesystem::exists(std::filesystem::symlink_status(path)))
      throw FileError(path, "it exists already; add --overwrite to replace it");
  }
  for (const auto& one : files)
    ReplaceFile(one.first, [&](const Path& staged) { WriteFile(staged, one.second); });
  return warnings;
}

}  // namespace ekfsfm
