#include "io/colmap_reader.h"

#include <fmt/format.h>

#include "io/binary.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

struct ColmapCameraModel {
  std::string_view name;
  // Zero for a model that we cannot represent.
  size_t parameters;
  bool one_focal_length;
};

// In the order of their ids.
constexpr std::array<ColmapCameraModel, 11> kCameraModels = {{{"SIMPLE_PINHOLE", 3, true},
                                                              {"PINHOLE", 4, false},
                                                              {"SIMPLE_RADIAL", 4, true},
                                                              {"RADIAL", 5, true},
                                                              {"OPENCV", 8, false},
                                                              {"OPENCV_FISHEYE", 0, false},
                                                              {"FULL_OPENCV", 12, false},
                                                              {"FOV", 0, false},
                                                              {"SIMPLE_RADIAL_FISHEYE", 0, false},
                                                              {"RADIAL_FISHEYE", 0, false},
                                                              {"THIN_PRISM_FISHEYE", 0, false}}};

Calibration FromParameters(const ColmapCameraModel& model, double width, double height,
                           std::vector<double> p, const Path& path) {
  if (model.parameters == 0)
    throw FileError(path,
                    fmt::format("the camera model {} is not supported; undistort the images first",
                                model.name));
  if (p.size() != model.parameters)
    throw FileError(
        path, fmt::format("{} has {} parameters, not {}", model.name, model.parameters, p.size()));
  if (!(width >= 1 && height >= 1 && width * height <= kMaxPixels))
    throw FileError(path, "the image size is out of range");
  if (model.one_focal_length) p.insert(p.begin(), p[0]);
  p.resize(12, 0);
  if (p[9] != 0 || p[10] != 0 || p[11] != 0)
    throw FileError(path,
                    "the coefficients k4 to k6 are not supported; undistort the images first");
  return {{p[0], p[1], p[2] - kColmapPixelOffset, p[3] - kColmapPixelOffset, p[4], p[5], p[6], p[7],
           p[8]},
          static_cast<int>(width),
          static_cast<int>(height)};
}

void KeepOnlyCamera(const Calibration& next, std::optional<Calibration>& only, const Path& path) {
  if (only && only->camera != next.camera)
    throw FileError(path, "it holds several different cameras, and one is needed");
  only = next;
}

StampedPose FromQuaternionAndTranslation(const std::array<double, 7>& v, std::string name,
                                         const Path& path) {
  const Eigen::Quaterniond rotation(v[0], v[1], v[2], v[3]);
  const Eigen::Vector3d translation(v[4], v[5], v[6]);
  if (!(std::abs(rotation.norm() - 1) < 0.01) || !translation.allFinite())
    throw FileError(path, "the pose of " + name + " is not valid");
  return {{rotation.normalized(), translation}, std::move(name)};
}

Trajectory FromImagesBinary(std::string_view bytes, const Path& path) {
  constexpr size_t kBytesPerPoint = 24;
  ByteReader reader(bytes, path);
  Trajectory poses;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    reader.Read<std::uint32_t>();
    const auto values = reader.Read<std::array<double, 7>>();
    reader.Read<std::uint32_t>();
    poses.push_back(FromQuaternionAndTranslation(values, reader.ReadZeroTerminated(), path));
    reader.Take(reader.Read<std::uint64_t>(), kBytesPerPoint);
  }
  return poses;
}

Trajectory FromImagesText(std::string_view bytes, const Path& path) {
  constexpr size_t kNameField = 9;
  const std::string text = DecodeText(bytes, path);
  Trajectory poses;
  int number = 0;
  for (const std::string_view line : SplitLines(text)) {
    ++number;
    const std::vector<std::string> words = SplitWords(line);
    // A line of 2D points is whole triples that end in a number.
    if (words.empty() || words[0].starts_with('#') ||
        (words.size() % 3 == 0 && ParseNumber(words.back())))
      continue;
    if (words.size() <= kNameField)
      throw FileError(path,
                      fmt::format("line {}: expected an id, a pose, a camera and a name", number));
    std::array<double, 7> values = {};
    for (size_t i = 0; i < values.size(); ++i) values[i] = ParseNumber(words[i + 1]).value_or(NAN);
    poses.push_back(FromQuaternionAndTranslation(
        values, fmt::to_string(fmt::join(words.begin() + kNameField, words.end(), " ")), path));
  }
  return poses;
}

}  // namespace

std::optional<Path> FindColmapFile(const Path& folder, const std::string& stem) {
  for (const Path& model : {folder, folder / "0", folder / "sparse" / "0", folder / "sparse"}) {
    for (const char* suffix : {".bin", ".txt"}) {
      if (std::filesystem::is_regular_file(model / (stem + suffix))) return model / (stem + suffix);
    }
  }
  return std::nullopt;
}

std::optional<Calibration> ParseColmapCamerasText(const std::string& text, const Path& path) {
  if (std::none_of(kCameraModels.begin(), kCameraModels.end(),
                   [&](const auto& model) { return text.find(model.name) != std::string::npos; })) {
    return std::nullopt;
  }
  const TextTable table(text, path);
  std::optional<Calibration> only;
  for (const TextRow& row : table.Rows()) {
    for (const ColmapCameraModel& model : kCameraModels) {
      if (row.fields.size() < 2 || row.fields[1] != model.name) continue;
      KeepOnlyCamera(FromParameters(model, table.Finite(row, 2), table.Finite(row, 3),
                                    table.FiniteFrom(row, 4), path),
                     only, path);
    }
  }
  return only;
}

Calibration ParseColmapCamerasBinary(std::string_view bytes, const Path& path) {
  ByteReader reader(bytes, path);
  std::optional<Calibration> only;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    reader.Read<std::uint32_t>();
    const auto id = reader.Read<std::uint32_t>();
    if (id >= kCameraModels.size())
      throw FileError(path, fmt::format("the camera model {} is not supported", id));
    const auto size = reader.Read<std::array<std::uint64_t, 2>>();
    std::vector<double> parameters(kCameraModels[id].parameters);
    for (double& parameter : parameters) parameter = reader.Read<double>();
    KeepOnlyCamera(FromParameters(kCameraModels[id], static_cast<double>(size[0]),
                                  static_cast<double>(size[1]), parameters, path),
                   only, path);
  }
  if (!only) throw FileError(path, "it holds no camera");
  return *only;
}

Trajectory ParseColmapImages(std::string_view bytes, const Path& path) {
  return path.extension() == ".bin" ? FromImagesBinary(bytes, path) : FromImagesText(bytes, path);
}

}  // namespace ekfsfm
