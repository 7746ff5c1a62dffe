#include "io/calibration/calibration.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/base/sensor_layout.h"
#include "io/calibration/camera_formats.h"
#include "io/calibration/colmap_cameras.h"
#include "io/calibration/lens_values.h"
#include "io/colmap/colmap_reader.h"
#include "io/text/document.h"
#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

std::optional<Calibration> FromDocument(const std::string& text, const Path& path,
                                        const Shots& shots) {
  Json document;
  try {
    document = ParseDocument(text, path);
  } catch (const FileError&) {
    if (IsSurelyADocument(text, path)) throw;
  }
  return CameraFromEntries(EntriesOf(document), path, shots);
}

std::optional<Calibration> FromText(std::string text, const Path& path, const Shots& shots) {
  if (std::optional<Calibration> found = ParseColmapCamerasText(text, path, shots)) return found;
  if (std::optional<Calibration> found = ParseMetashapeCameras(text, path, shots)) return found;
  if (std::optional<Calibration> found = FromDocument(text, path, shots)) return found;
  const std::vector<Entry> printed = PrintedEntries(text);
  // A single label may have a size or a distortion after its matrix, as a bare matrix may.
  if (printed.size() > 1) {
    if (std::optional<Calibration> found = CameraFromEntries(printed, path, shots)) return found;
  }
  if (IsSurelyADocument(text, path) && text.find(':') != std::string::npos) return std::nullopt;
  std::replace(text.begin(), text.end(), '=', ' ');
  return CameraFromTable(TextTable(text, path), shots);
}

}  // namespace

std::optional<Camera> ParseCameraNumbers(std::string_view text, Lens lens) {
  std::string spaced(text);
  std::replace(spaced.begin(), spaced.end(), ',', ' ');
  std::vector<double> values;
  for (const std::string& word : SplitWords(spaced)) {
    const std::optional<double> value = ParseNumber(word);
    if (!value) return std::nullopt;
    values.push_back(*value);
  }
  const std::optional<Camera> camera = CameraFromList(values, lens);
  if (camera && camera->IsValid()) return camera;
  if (lens == Lens::kEquirectangular)
    throw std::invalid_argument("an equirectangular camera is width,height");
  throw std::invalid_argument(
      fmt::format("a {}, finite and with positive focal lengths",
                  lens == Lens::kFisheye ? "fisheye is fx,fy,cx,cy[,k1,k2,k3,k4]"
                                         : "camera is fx,fy,cx,cy[,k1,k2,p1,p2[,k3[,k4,k5,k6]]]"));
}

Calibration ParseCalibration(std::string_view bytes, const Path& path, const Shots& shots) {
  const std::optional<Calibration> found = ToLower(path.extension().string()) == ".bin"
                                               ? ParseColmapCamerasBinary(bytes, path, shots)
                                               : FromText(DecodeText(bytes, path), path, shots);
  if (!found)
    throw FileError(path,
                    "no intrinsics found; expected the matrix [fx 0 cx; 0 fy cy; 0 0 1], values "
                    "named fx, fy, cx and cy, or the file of a program such as OpenCV, Kalibr or "
                    "COLMAP");
  if (!found->camera.IsValid())
    throw FileError(path, "the focal lengths must be positive and every number finite");
  return *found;
}

Calibration ReadCalibration(const Path& path, const Shots& shots) {
  constexpr std::uintmax_t kMaxCalibrationBytes = 64 << 20;
  const Path file =
      std::filesystem::is_directory(path) ? FindColmapFile(path, "cameras").value_or(path) : path;
  return ParseCalibration(ReadFile(file, kMaxCalibrationBytes), file, shots);
}

std::optional<Path> FindCalibration(const Shots& shots) {
  const Path& folder = shots.folder;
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
    std::ranges::sort(found);
    for (size_t i = 1; i < found.size(); ++i) {
      if (ReadCalibration(found[i], shots).camera == ReadCalibration(found[0], shots).camera)
        continue;
      throw FileError(found[i], fmt::format("disagrees with {}; choose one with --camera",
                                            found[0].filename().string()));
    }
    return found[0];
  }
  const std::optional<Path> sensor = SensorFolderOf(folder);
  return sensor ? FindCameraDescription(*sensor) : std::nullopt;
}

std::string FormatCameraMatrix(const Camera& camera) {
  return fmt::format("{} 0 {}\n0 {} {}\n0 0 1\n", camera.fx, camera.cx, camera.fy, camera.cy);
}

}  // namespace ekfsfm
