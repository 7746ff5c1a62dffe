#include "io/calibration/colmap_cameras.h"

#include <fmt/format.h>

#include <map>

#include "io/base/binary.h"
#include "io/calibration/lens_values.h"
#include "io/calibration/one_camera.h"
#include "io/colmap/colmap_reader.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

struct ColmapCameraModel {
  std::string_view name;
  size_t parameters;
  // Zero for a sphere, and for a lens that we cannot represent.
  int focal_lengths;
  // What follows the principal point is OpenCV's distortion. If not, it must be zero.
  bool has_our_distortion;
  Lens lens = Lens::kPinhole;
};

// In the order of their ids.
constexpr std::array<ColmapCameraModel, 18> kCameraModels = {
    {{"SIMPLE_PINHOLE", 3, 1, true},
     {"PINHOLE", 4, 2, true},
     {"SIMPLE_RADIAL", 4, 1, true},
     {"RADIAL", 5, 1, true},
     {"OPENCV", 8, 2, true},
     {"OPENCV_FISHEYE", 8, 2, true, Lens::kFisheye},
     {"FULL_OPENCV", 12, 2, true},
     {"FOV", 5, 2, false},
     {"SIMPLE_RADIAL_FISHEYE", 4, 1, true, Lens::kFisheye},
     {"RADIAL_FISHEYE", 5, 1, true, Lens::kFisheye},
     {"THIN_PRISM_FISHEYE", 12, 0, false},
     {"RAD_TAN_THIN_PRISM_FISHEYE", 16, 0, false},
     {"SIMPLE_DIVISION", 4, 1, false},
     {"DIVISION", 5, 2, false},
     {"SIMPLE_FISHEYE", 3, 1, true, Lens::kFisheye},
     {"FISHEYE", 4, 2, true, Lens::kFisheye},
     {"EUCM", 6, 2, false},
     {"EQUIRECTANGULAR", 2, 0, false, Lens::kEquirectangular}}};

struct ColmapCamera {
  const ColmapCameraModel* model;
  std::array<double, 2> size;
  std::vector<double> parameters;
};

using CamerasById = std::map<std::string, ColmapCamera>;

Calibration ToCalibration(const ColmapCamera& camera, const Path& path) {
  const ColmapCameraModel& model = *camera.model;
  std::vector<double> p = camera.parameters;
  if (p.size() != model.parameters)
    throw FileError(
        path, fmt::format("{} has {} parameters, not {}", model.name, model.parameters, p.size()));
  if (model.lens == Lens::kEquirectangular) return SphereOfSize(camera.size, path);
  if (model.focal_lengths == 1) p.insert(p.begin(), p[0]);
  if (model.focal_lengths == 0 || (!model.has_our_distortion && p[4] != 0))
    RefuseLens(fmt::format("the camera model {}", model.name), path);
  p.resize(model.has_our_distortion ? std::max<size_t>(p.size(), 8) : 4, 0);
  Calibration calibration{{p[0], p[1], p[2] - kColmapPixelOffset, p[3] - kColmapPixelOffset}};
  calibration.camera.lens = model.lens;
  SetDistortion(std::span(p).subspan(4), model.name, path, calibration.camera);
  SetImageSize(camera.size, "the image size", path, calibration);
  return calibration;
}

// The list of images beside it says whose each is.
Calibration ChooseAmong(const CamerasById& cameras, const Path& path, const Shots& shots) {
  const Path list = path.parent_path() / ("images" + path.extension().string());
  std::error_code ignored;
  ColmapImages images;
  if (cameras.size() > 1 && !shots.files.empty() && std::filesystem::is_regular_file(list, ignored))
    images = ParseColmapImages(ReadFile(list), list);
  std::vector<std::string> names;
  for (const StampedPose& pose : images.poses) names.push_back(pose.name);
  // Only those that are used must be of a lens that we have.
  std::vector<NamedCalibration> named;
  for (const std::optional<size_t>& image : PairWithShots(shots, names)) {
    if (image && cameras.contains(images.cameras[*image]))
      named.push_back({names[*image], ToCalibration(cameras.at(images.cameras[*image]), path)});
  }
  if (named.empty()) {
    for (const auto& [id, camera] : cameras) named.push_back({"", ToCalibration(camera, path)});
  }
  return CamerasFor(shots, std::move(named), path);
}

// It starts with an id, a word and a size.
bool HasACameraLine(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == ',' || c == ';' || c == '"'; }, ' ');
  const std::vector<std::string_view> lines = SplitLines(text);
  return std::ranges::any_of(lines, [](std::string_view line) {
    const std::vector<std::string> words = SplitWords(line);
    return words.size() > 5 && ParseNumber(words[0]) && !ParseNumber(words[1]) &&
           std::isalpha(static_cast<unsigned char>(words[1][0])) != 0 &&
           words[1].find('.') == std::string::npos &&
           IsImageSize(
               std::array{ParseNumber(words[2]).value_or(0), ParseNumber(words[3]).value_or(0)});
  });
}

CamerasById CamerasFromText(std::string_view text, const Path& path) {
  const TextTable table(text, path);
  CamerasById cameras;
  for (const TextRow& row : table.Rows()) {
    const std::string& name = table.Field(row, 1);
    const auto* model = std::ranges::find_if(kCameraModels, [&](const auto& known) {
      return ToLower(std::string(known.name)) == ToLower(name);
    });
    if (model == kCameraModels.end())
      table.Fail(row, fmt::format("the camera model '{}' is not known", name.substr(0, 40)));
    cameras[row.fields[0]] = {
        model, {table.Finite(row, 2), table.Finite(row, 3)}, table.FiniteFrom(row, 4)};
  }
  return cameras;
}

CamerasById CamerasFromBinary(std::string_view bytes, const Path& path) {
  ByteReader reader(bytes, path);
  CamerasById cameras;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    ColmapCamera& camera = cameras[std::to_string(reader.Read<std::uint32_t>())];
    const auto model = reader.Read<std::uint32_t>();
    if (model >= kCameraModels.size())
      throw FileError(path, fmt::format("the camera model {} is not known", model));
    camera.model = &kCameraModels[model];
    for (double& side : camera.size) side = static_cast<double>(reader.Read<std::uint64_t>());
    camera.parameters.resize(camera.model->parameters);
    for (double& parameter : camera.parameters) parameter = reader.Read<double>();
  }
  return cameras;
}

}  // namespace

std::optional<Calibration> ParseColmapCamerasText(const std::string& text, const Path& path,
                                                  const Shots& shots) {
  if (!HasACameraLine(text)) return std::nullopt;
  return ChooseAmong(CamerasFromText(text, path), path, shots);
}

Calibration ParseColmapCamerasBinary(std::string_view bytes, const Path& path, const Shots& shots) {
  return ChooseAmong(CamerasFromBinary(bytes, path), path, shots);
}

std::map<std::string, Calibration> ParseAllColmapCameras(std::string_view bytes, const Path& path) {
  std::map<std::string, Calibration> all;
  for (const auto& [id, camera] :
       path.extension() == ".bin" ? CamerasFromBinary(bytes, path) : CamerasFromText(bytes, path)) {
    const Calibration& own = all[id] = ToCalibration(camera, path);
    if (!own.camera.IsValid() || own.width == 0)
      throw FileError(path, fmt::format("the camera {} is not valid", id));
  }
  return all;
}

}  // namespace ekfsfm
