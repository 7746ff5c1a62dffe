#include "io/calibration.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "io/colmap_reader.h"
#include "io/opencv_calibration.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

using Numbers = std::span<const double>;

void SetDistortion(Numbers values, Camera& camera) {
  const std::array<double*, 5> targets = {&camera.k1, &camera.k2, &camera.p1, &camera.p2,
                                          &camera.k3};
  for (size_t i = 0; i < std::min(values.size(), targets.size()); ++i) *targets[i] = values[i];
}

std::optional<Camera> FromList(Numbers values) {
  if (values.size() != 4 && values.size() != 8 && values.size() != 9) return std::nullopt;
  Camera camera{.fx = values[0], .fy = values[1], .cx = values[2], .cy = values[3]};
  SetDistortion(values.subspan(4), camera);
  return camera;
}

// From rows that start `stride` apart.
std::optional<Camera> FromMatrix(Numbers k, size_t stride) {
  if (k.size() < 3 * stride || k[2 * stride + 2] != 1) return std::nullopt;
  const double skew = std::abs(k[1]) + std::abs(k[stride]);
  if (skew > 1e-3 * k[0]) return std::nullopt;
  Camera camera{.fx = k[0], .fy = k[stride + 1], .cx = k[2], .cy = k[stride + 2]};
  if (k[2 * stride] == 0 && k[2 * stride + 1] == 0) return camera;
  if (camera.cx != 0 || camera.cy != 0) return std::nullopt;
  // MATLAB's IntrinsicMatrix, which is transposed and counts pixels from 1.
  camera.cx = k[2 * stride] - 1;
  camera.cy = k[2 * stride + 1] - 1;
  return camera;
}

// Lines such as "fx = 500", or a header over one row.
std::optional<Camera> FromNamedValues(const TextTable& table, std::string text) {
  std::replace_if(
      text.begin(), text.end(),
      [](char c) { return std::string_view("=:\n\"{}").find(c) != std::string_view::npos; }, ' ');
  const std::vector<std::string> words = SplitWords(ToLower(text));
  std::vector<double> values;
  for (const char* name : {"fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"}) {
    std::optional<double> value;
    const auto word = std::find(words.begin(), words.end(), name);
    if (const std::optional<size_t> column = table.FindColumn(name)) {
      value = table.Finite(table.Rows()[0], *column);
    } else if (word != words.end() && word + 1 != words.end()) {
      value = ParseNumber(word[1].substr(0, word[1].find_last_not_of(",;") + 1));
    }
    if (!value && values.size() < 4) return std::nullopt;
    values.push_back(value.value_or(0));
  }
  return FromList(values);
}

std::optional<Camera> CameraFromMiddlebury(const TextTable& table) {
  constexpr size_t kNumbers = 21;
  std::optional<Camera> camera;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() <= kNumbers) continue;
    const std::optional<Camera> own =
        FromMatrix(table.FiniteFrom(row, row.fields.size() - kNumbers), 3);
    if (camera && own != camera)
      table.Fail(row, "the intrinsics differ between images, and one camera is needed");
    camera = own;
  }
  return camera;
}

std::optional<Camera> CameraFromKitti(const TextTable& table, int wanted) {
  constexpr size_t kNumbers = 12;
  const std::vector<TextRow>& rows = table.Rows();
  auto row = std::find_if(rows.begin(), rows.end(), [&](const TextRow& candidate) {
    return candidate.fields[0] == fmt::format("P{}:", wanted);
  });
  if (row == rows.end()) row = rows.begin() + (wanted < std::ssize(rows) ? wanted : 0);
  if (row->fields.size() != kNumbers && row->fields.size() != kNumbers + 1) return std::nullopt;
  return FromMatrix(table.FiniteFrom(*row, row->fields.size() - kNumbers), 4);
}

std::optional<Calibration> FromPlainNumbers(const TextTable& table) {
  std::vector<double> values;
  for (const TextRow& row : table.Rows()) {
    const size_t first = ParseNumber(row.fields[0]) ? 0 : 1;  // A label such as "K:".
    for (const double value : table.FiniteFrom(row, first)) values.push_back(value);
  }
  const bool is_projection = values.size() == 12 && table.Rows()[0].fields.size() == 4;
  std::optional<Camera> camera = FromMatrix(values, is_projection ? 4 : 3);
  constexpr size_t kStrechaNumbers = 26;
  if (camera && values.size() == kStrechaNumbers) {
    const auto side = [](double value) { return static_cast<int>(std::clamp(value, 0.0, 1e6)); };
    return Calibration{*camera, side(values[24]), side(values[25])};
  }
  if (camera && !is_projection) {
    if (values.size() > 14) return std::nullopt;
    SetDistortion(Numbers(values).subspan(9), *camera);
  }
  // Nine numbers in three rows that are no camera matrix are no list either.
  if (!camera && table.Rows().size() != 3) camera = FromList(values);
  return camera ? std::optional(Calibration{*camera}) : std::nullopt;
}

std::optional<Calibration> FromText(const std::string& text, const Path& path, int kitti_camera) {
  if (std::optional<Calibration> found = ParseOpenCvCalibration(text, path)) return found;
  if (std::optional<Calibration> found = ParseColmapCamerasText(text, path)) return found;
  std::string parted = text;
  std::replace(parted.begin(), parted.end(), '=', ' ');
  const TextTable table(parted, path);
  std::optional<Camera> camera = CameraFromMiddlebury(table);
  if (!camera) camera = CameraFromKitti(table, kitti_camera);
  if (!camera) camera = FromNamedValues(table, text);
  return camera ? Calibration{*camera} : FromPlainNumbers(table);
}

}  // namespace

std::optional<Camera> ParseCameraNumbers(std::string_view text) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), ',', ' ');
  std::vector<double> values;
  for (const std::string& word : SplitWords(spaced)) {
    const std::optional<double> value = ParseNumber(word);
    if (!value) return std::nullopt;
    values.push_back(*value);
  }
  const std::optional<Camera> camera = FromList(values);
  if (!camera || !camera->IsValid()) {
    throw std::invalid_argument(
        "a camera is fx,fy,cx,cy[,k1,k2,p1,p2[,k3]], finite and with positive focal lengths");
  }
  return camera;
}

Calibration ParseCalibration(std::string_view bytes, const Path& path, int kitti_camera) {
  const std::optional<Calibration> found =
      path.extension() == ".bin" ? ParseColmapCamerasBinary(bytes, path)
                                 : FromText(DecodeText(bytes, path), path, kitti_camera);
  if (!found)
    throw FileError(path,
                    "no intrinsics found; expected the matrix [fx 0 cx; 0 fy cy; 0 0 1], or a "
                    "Middlebury, KITTI, OpenCV, ROS or COLMAP file");
  if (!found->camera.IsValid())
    throw FileError(path, "the focal lengths must be positive and every number finite");
  return *found;
}

Calibration ReadCalibration(const Path& path, const Path& images) {
  constexpr std::uintmax_t kMaxCalibrationBytes = 64 << 20;
  const Path file =
      std::filesystem::is_directory(path) ? FindColmapFile(path, "cameras").value_or(path) : path;
  const std::string folder = images.filename().string();
  const bool is_kitti_folder =
      folder.starts_with("image_") && folder.back() >= '0' && folder.back() <= '3';
  return ParseCalibration(ReadFile(file, kMaxCalibrationBytes), file,
                          is_kitti_folder ? folder.back() - '0' : 0);
}

std::optional<Path> FindCalibration(const Path& folder) {
  for (const Path& place : {folder, std::filesystem::absolute(folder / "..").lexically_normal()}) {
    std::vector<Path> found;
    std::error_code unreadable;
    for (const auto& entry : std::filesystem::directory_iterator(place, unreadable)) {
      const std::string name = ToLower(entry.path().filename().string());
      if (!name.starts_with('.') &&
          (name == "k.txt" || name == "calib.txt" || name.ends_with("_par.txt")))
        found.push_back(entry.path());
    }
    if (found.empty()) continue;
    std::sort(found.begin(), found.end());
    for (size_t i = 1; i < found.size(); ++i) {
      if (ReadCalibration(found[i], folder).camera == ReadCalibration(found[0], folder).camera)
        continue;
      throw FileError(found[i], fmt::format("disagrees with {}; choose one with --camera",
                                            found[0].filename().string()));
    }
    return found[0];
  }
  return std::nullopt;
}

std::optional<std::string> CheckImageSize(const Calibration& calibration, int width, int height) {
  if (calibration.width > 0 && (calibration.width != width || calibration.height != height)) {
    return fmt::format("the intrinsics are for {}x{} images, but these are {}x{}",
                       calibration.width, calibration.height, width, height);
  }
  const Camera& camera = calibration.camera;
  if (std::abs(camera.cx / width - 0.5) < 0.15 && std::abs(camera.cy / height - 0.5) < 0.15)
    return std::nullopt;
  return fmt::format(
      "the intrinsics put the principal point at ({:.0f}, {:.0f}), far from the middle of these "
      "{}x{} images; were they resized or rotated?",
      camera.cx, camera.cy, width, height);
}

std::string FormatCameraMatrix(const Camera& camera) {
  return fmt::format("{} 0 {}\n0 {} {}\n0 0 1\n", camera.fx, camera.cx, camera.fy, camera.cy);
}

}  // namespace ekfsfm
