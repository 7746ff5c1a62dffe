#include "io/results/result_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/base/file.h"
#include "io/base/result_layout.h"
#include "io/maps/colmap_scene.h"
#include "io/maps/model_surroundings.h"
#include "io/results/summary_reader.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// Gives the summary's frames their poses, and its models their points.
void TakeColmapModels(const Path& folder, Outcome& outcome) {
  ColmapScene read = ReadColmapScene(folder / "sparse");
  Reconstruction& scene = outcome.reconstruction;
  const auto require = [&](bool holds) {
    if (!holds)
      throw FileError(folder / "sparse", "its models are not those that summary.json describes");
  };
  require(read.scene.models.size() == scene.models.size() &&
          std::ssize(read.names) ==
              std::ssize(scene.frames) -
                  std::ranges::count(scene.frames, -1, &ReconstructedFrame::model));
  for (size_t i = 0; i < read.names.size(); ++i) {
    const size_t frame = read.image_ids[i] - 1;
    require(frame < scene.frames.size() && scene.frames[frame].model == read.scene.frames[i].model);
    scene.frames[frame].cam_from_world = read.scene.frames[i].cam_from_world;
    // JSON cannot spell every name.
    if (outcome.names[frame].find("\uFFFD") != std::string::npos)
      outcome.names[frame] = read.names[i];
  }
  for (size_t model = 0; model < scene.models.size(); ++model) {
    for (ScenePoint& point :
         scene.models[model].points = std::move(read.scene.models[model].points)) {
      for (ScenePoint::Sighting& seen : point.track)
        seen.frame = static_cast<int>(read.image_ids[seen.frame]) - 1;
      std::ranges::sort(point.track, {}, &ScenePoint::Sighting::frame);
    }
  }
}

// The rows of one of a model's tables, which must have one for each of its first camera's frames.
std::vector<std::vector<double>> PoseRows(const Path& file, size_t count, size_t numbers) {
  const TextTable table = TextTable::Read(file);
  if (table.Rows().size() != count)
    throw FileError(file, "it does not have a row for each frame that summary.json lists");
  std::vector<std::vector<double>> rows;
  for (const TextRow& row : table.Rows()) {
    std::vector<double>& values = rows.emplace_back(numbers);
    for (size_t i = 0; i < numbers; ++i) values[i] = table.Number(row, i + 1);
  }
  return rows;
}

void TakePoseTables(const Path& folder, int model, Reconstruction& scene) {
  const auto count = static_cast<size_t>(scene.models[model].frames);
  const auto covariances = PoseRows(folder / "covariance.csv", count, 36);
  const auto filter_covariances = PoseRows(folder / "filter_covariance.csv", count, 36);
  const auto filter_poses = PoseRows(folder / "filter_trajectory.tum", count, 7);
  size_t next = 0;
  for (ReconstructedFrame& frame : scene.frames) {
    if (frame.model != model || (frame.rig_camera != 0 && next == 0)) continue;
    // No file has those of a rig's further cameras, so the first one's stand in.
    const size_t row = frame.rig_camera == 0 ? next++ : next - 1;
    frame.covariance = Matrix6d(covariances[row].data());
    frame.filtered.covariance = Matrix6d(filter_covariances[row].data());
    const double* pose = filter_poses[row].data();
    frame.filtered.cam_from_world =
        frame.rig_camera != 0
            ? frame.cam_from_world
            : Rigid3{Eigen::Quaterniond(pose + 3).normalized(), Eigen::Vector3d(pose)}.Inverse();
  }
}

// transforms.json names the files of the largest model. The others lie beside one whose name has
// the same folders. `folder` is canonical.
std::vector<Path> ListedImages(const Path& folder, std::span<const std::string> names) {
  std::vector<Path> files(names.size());
  std::map<Path, Path> places;
  const Json views = Json::parse(ReadFile(folder / "transforms.json"), nullptr, false);
  for (const Json& view :
       views.is_object() ? views.value("frames", Json::array()) : Json::array()) {
    const size_t frame = view.value("colmap_im_id", size_t{0}) - 1;
    if (frame >= files.size()) continue;
    files[frame] = (folder / view.value("file_path", "")).lexically_normal();
    places.try_emplace(Path(names[frame]).parent_path(), files[frame].parent_path());
  }
  for (size_t i = 0; i < files.size(); ++i) {
    const Path name = names[i];
    if (files[i].empty() && places.contains(name.parent_path()))
      files[i] = places[name.parent_path()] / name.filename();
  }
  return files;
}

void TakeImages(const SurroundingResult& result, const Path& images, Outcome& outcome) {
  std::error_code missing;
  if (!images.empty() && !std::filesystem::exists(std::filesystem::status(images, missing)))
    throw FileError(images, missing.message());
  std::vector<Path>& files = outcome.maps.images;
  if (images.empty() && std::filesystem::exists(result.folder / "transforms.json"))
    files = ListedImages(result.folder, outcome.names);
  files.resize(outcome.names.size());
  const Path source =
      images.empty() ? FindImages(result.folder, result, outcome.names).value_or(Path()) : images;
  const bool is_video = !source.empty() && IsVideo(source);
  if (is_video) outcome.input = std::filesystem::absolute(source);
  outcome.source.is_video |= is_video;
  for (size_t i = 0; i < files.size(); ++i) {
    if (!std::filesystem::is_regular_file(files[i], missing) && !source.empty())
      files[i] = std::filesystem::absolute(source / outcome.names[i]);
    if (!std::filesystem::is_regular_file(files[i], missing)) files[i].clear();
    if (files[i] == result.folder / kFramesFolder / outcome.names[i])
      outcome.maps.saved.push_back(i);
  }
  outcome.sources = {result.folder};
  if (!source.empty()) outcome.sources.push_back(std::filesystem::absolute(source));
}

}  // namespace

Outcome ReadResult(const Path& folder, const Path& images) {
  if (std::error_code cause; !std::filesystem::is_directory(folder, cause))
    throw FileError(folder, cause ? cause.message() : "give the folder of a result");
  const SurroundingResult result = ResultAround(folder);
  if (result.folder != std::filesystem::canonical(folder) || !result.summary.contains("models"))
    throw FileError(folder, "it holds no reconstruction of ekfsfm, or its summary.json is damaged");
  try {
    Outcome outcome = OutcomeOfSummary(result.summary, folder / "summary.json");
    TakeColmapModels(folder, outcome);
    for (int model = 0; model < std::ssize(outcome.reconstruction.models); ++model)
      TakePoseTables(model == 0 ? folder : folder / "sparse" / std::to_string(model), model,
                     outcome.reconstruction);
    TakeImages(result, images, outcome);
    return outcome;
  } catch (const Json::exception& error) {
    throw FileError(folder, std::string("its summary.json or transforms.json has been edited: ") +
                                error.what());
  }
}

void RequireFrames(const Outcome& outcome, const Path& folder, const std::string& purpose) {
  const std::vector<Path>& files = outcome.maps.images;
  if (std::ranges::all_of(files, &Path::empty) &&
      !(outcome.source.is_video && IsVideo(outcome.input)))
    throw FileError(folder, fmt::format("its frames, such as {}, were not found, and {} them; give "
                                        "their folder or their video with --images",
                                        outcome.names[0], purpose));
}

}  // namespace ekfsfm
