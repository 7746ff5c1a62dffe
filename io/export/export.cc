#include "ekfsfm/io/export.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iterator>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "io/base/file.h"
#include "io/base/file_list.h"
#include "io/export/plates.h"
#include "io/results/result_reader.h"

namespace ekfsfm {
namespace {

using ShotFormat = std::string (*)(const Shot&);

ShotFormat FormatForFile(const Path& file) {
  const std::map<std::string, ShotFormat> formats = {
      {".glb", FormatGlb}, {".usda", FormatUsda}, {".chan", FormatChan}};
  const auto found = formats.find(ToLower(file.extension().string()));
  if (found == formats.end())
    throw std::invalid_argument(fmt::format(
        "{} must end in .glb, .usda or .chan, or for the mesh in .obj or .stl", file.string()));
  return found->second;
}

// Whatever else of ours is there, --overwrite would remove.
void RequireOnlyPlatesIn(const Path& folder) {
  const Path list = folder / kFileListName;
  if (!std::filesystem::exists(list)) return;
  for (const std::string& name : ParseFileList(ReadFile(list), list)) {
    if (!name.starts_with("plate_") && !name.starts_with("stmap"))
      throw FileError(folder, "it holds a result; give the plates a folder of their own");
  }
}

// Of what a person would otherwise find out only from a render that slides.
std::vector<std::string> ShotWarnings(const Shot& shot, const Outcome& outcome, ShotFormat format,
                                      bool has_plates) {
  std::vector<std::string> warnings;
  if (const auto missing =
          std::ranges::count(outcome.frames, 0, &FrameNotes::rig_camera) - std::ssize(shot.keys);
      missing > 0)
    warnings.push_back(fmt::format("{} frames have no pose in this model, and so no key", missing));
  if (shot.Zooms() && format == FormatGlb)
    warnings.emplace_back(
        "the camera zooms, which only programs that know KHR_animation_pointer follow in glTF; "
        ".usda and .chan have it for all");
  if (format == FormatGlb && shot.frames_per_second != std::round(shot.frames_per_second))
    warnings.push_back(
        fmt::format("glTF counts in seconds, and Blender 3.4 rounds the rate of {:.5g} as it "
                    "imports, so its keys drift; .usda and .chan count frames",
                    shot.frames_per_second));
  const auto differs = [&](const Shot::Key& key) {
    const Eigen::Vector2d corner = key.source.framing.size.cast<double>().array() - 1;
    return key.source.framing.size != shot.size ||
           !((shot.PlateCamera(key).Project(key.source.RayAt(corner)) - corner).norm() < 0.5);
  };
  if (!has_plates && std::ranges::any_of(shot.keys, differs))
    warnings.emplace_back(
        "the camera is that of the undistorted plates, and not of the frames as they were taken; "
        "add --plates to write those");
  return warnings;
}

}  // namespace

ExportedShot ExportShot(const Path& result, const Path& file, const ShotOptions& options) {
  const ShotFormat format = FormatForFile(file);
  if (options.start_frame < 0 || options.start_frame > kMaxFrames)
    throw std::invalid_argument("the start frame is from 0 to a million");
  if (!options.overwrite && std::filesystem::exists(std::filesystem::symlink_status(file)))
    throw FileError(file, "it exists already; add --overwrite to replace it");
  const Outcome outcome = ReadResult(result, options.images);
  const size_t models = outcome.reconstruction.models.size();
  if (static_cast<size_t>(options.model) >= models)
    throw FileError(result,
                    fmt::format("it has no model {}; its last is {}", options.model, models - 1));
  const Shot shot = Shot::Of(outcome, options);
  std::vector<std::string> warnings = ShotWarnings(shot, outcome, format, !options.plates.empty());

  std::optional<OutputFolder> plates;
  if (!options.plates.empty()) {
    RequireFrames(outcome, result, "the plates need");
    RequireOnlyPlatesIn(options.plates);
    WritePlates(shot, outcome.Origins(),
                plates.emplace(options.plates, options.overwrite, std::vector<std::string>(),
                               outcome.sources));
  }
  ReplaceFile(file, [&](const Path& staged) { WriteFile(staged, format(shot)); });
  if (plates) std::ranges::move(plates->Commit(), std::back_inserter(warnings));
  const auto [shortest, longest] = std::ranges::minmax_element(shot.keys, {}, &Shot::Key::focal);
  return {shot.keys.front().number,
          shot.keys.back().number,
          shot.frames_per_second,
          shot.size.x(),
          shot.size.y(),
          Shot::kSensorWidth,
          shot.Millimetres(shot.size.y()),
          shot.Millimetres(shortest->focal),
          shot.Millimetres(longest->focal),
          std::move(warnings)};
}

}  // namespace ekfsfm
