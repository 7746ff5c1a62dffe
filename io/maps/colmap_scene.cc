#include "io/maps/colmap_scene.h"

#include <fmt/format.h>

#include <unordered_map>

#include "io/base/binary.h"
#include "io/calibration/colmap_cameras.h"
#include "io/colmap/colmap_reader.h"
#include "io/frames/natural_order.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// A long video's images.bin is larger than any other file that we read.
constexpr std::uintmax_t kMaxModelBytes = std::uintmax_t{16} << 30;

std::vector<ColmapPoint> FromPointsBinary(std::string_view bytes, const Path& path) {
  constexpr size_t kBytesPerObservation = 8;
  ByteReader reader(bytes, path);
  std::vector<ColmapPoint> points;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    ColmapPoint& point = points.emplace_back(ColmapPoint{reader.Read<std::uint64_t>()});
    for (double& coordinate : point.position) coordinate = reader.Read<double>();
    point.colour = reader.Read<std::array<std::uint8_t, 3>>();
    point.error = reader.Read<double>();
    reader.Take(reader.Read<std::uint64_t>(), kBytesPerObservation);
  }
  return points;
}

std::vector<ColmapPoint> FromPointsText(std::string_view bytes, const Path& path) {
  const std::string text = DecodeText(bytes, path);
  std::vector<ColmapPoint> points;
  int number = 0;
  for (const std::string_view line : SplitLines(text)) {
    ++number;
    const std::vector<std::string> words = SplitWords(line);
    if (words.empty() || words[0].starts_with('#')) continue;
    const auto value = [&](size_t i) {
      return i < words.size() ? ParseNumber(words[i]).value_or(NAN) : NAN;
    };
    const Eigen::Vector3d position(value(1), value(2), value(3));
    const std::optional<std::uint64_t> id = ParseColmapPointId(words[0]);
    if (!id || !position.allFinite())
      throw FileError(path, fmt::format("line {}: expected a point's id and position", number));
    const auto level = [&](size_t i) {
      return static_cast<std::uint8_t>(std::fmin(std::fmax(value(i), 0), 255));
    };
    points.push_back({*id, position, {level(4), level(5), level(6)}, value(7)});
  }
  return points;
}

Path FileBeside(const Path& images, const std::string& stem) {
  return images.parent_path() / (stem + images.extension().string());
}

void AddColmapModel(const Path& images_file, ColmapScene& all) {
  const Path cameras_file = FileBeside(images_file, "cameras");
  const Path points_file = FileBeside(images_file, "points3D");
  const ColmapImages images =
      ParseColmapImages(ReadFile(images_file, kMaxModelBytes), images_file, WithObservations::kYes);
  const std::map<std::string, Calibration> cameras =
      ParseAllColmapCameras(ReadFile(cameras_file), cameras_file);
  Reconstruction& scene = all.scene;
  Model& model = scene.models.emplace_back();
  std::unordered_map<std::uint64_t, size_t> point_of;
  for (const ColmapPoint& point :
       ParseColmapPoints(ReadFile(points_file, kMaxModelBytes), points_file)) {
    if (point.position.allFinite() && point_of.try_emplace(point.id, model.points.size()).second)
      model.points.push_back({point.position, point.colour, point.error, {}});
  }
  if (model.points.empty()) throw FileError(points_file, "the model has no points");

  std::map<std::string, int> camera_of;
  for (const auto& [id, camera] : cameras) {
    camera_of[id] = static_cast<int>(scene.cameras.size());
    scene.cameras.push_back({camera.camera, camera.width, camera.height, {}, camera_of[id]});
  }
  std::vector<std::string> names;
  std::map<std::string, size_t> image_of;
  for (const StampedPose& pose : images.poses) {
    if (image_of.try_emplace(pose.name, image_of.size()).second) {
      names.push_back(pose.name);
    } else {
      throw FileError(images_file, "it has two images called " + pose.name);
    }
  }
  SortNaturally(names);
  for (const std::string& name : names) {
    const size_t image = image_of[name];
    if (!camera_of.contains(images.cameras[image]))
      throw FileError(cameras_file,
                      fmt::format("it lacks the camera {} of {}", images.cameras[image], name));
    for (const auto& [id, pixel] : images.observations[image]) {
      if (const auto point = point_of.find(id); point != point_of.end())
        model.points[point->second].track.push_back({static_cast<int>(scene.frames.size()), pixel});
    }
    ReconstructedFrame& frame = scene.frames.emplace_back();
    frame.model = static_cast<int>(scene.models.size()) - 1;
    frame.cam_from_world = images.poses[image].cam_from_world;
    frame.camera = camera_of[images.cameras[image]];
    all.names.push_back(name);
    all.image_ids.push_back(images.ids[image]);
    ++model.frames;
  }
}

}  // namespace

std::vector<ColmapPoint> ParseColmapPoints(std::string_view bytes, const Path& path) {
  return path.extension() == ".bin" ? FromPointsBinary(bytes, path) : FromPointsText(bytes, path);
}

ColmapScene ReadColmapScene(const Path& folder) {
  std::optional<Path> images = FindColmapFile(folder, "images");
  if (!images) throw FileError(folder, "it holds neither a saved map nor a COLMAP model");
  const bool is_first_of_several = !std::filesystem::equivalent(images->parent_path(), folder) &&
                                   images->parent_path().filename() == "0";
  const Path models = images->parent_path().parent_path();
  ColmapScene all;
  while (images) {
    AddColmapModel(*images, all);
    images = is_first_of_several
                 ? FindColmapFile(models / std::to_string(all.scene.models.size()), "images")
                 : std::nullopt;
  }
  return all;
}

}  // namespace ekfsfm
