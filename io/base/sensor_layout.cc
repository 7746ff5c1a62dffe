#include "io/base/sensor_layout.h"

namespace ekfsfm {

std::optional<Path> SensorFolderOf(const Path& data) {
  Path path = std::filesystem::absolute(data).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  std::error_code ignored;
  if (path.stem() != "data" || !std::filesystem::exists(path.parent_path() / "data.csv", ignored))
    return std::nullopt;
  return path.parent_path();
}

std::optional<Path> FindInSensorLayout(const Path& folder,
                                       std::initializer_list<const char*> paths) {
  std::error_code ignored;
  for (const char* path : paths) {
    for (const Path& sensors : {folder / "mav0", folder}) {
      if (std::filesystem::exists(sensors / path, ignored)) return sensors / path;
    }
  }
  return std::nullopt;
}

std::optional<Path> FindCameraDescription(const Path& sensor) {
  const Path root = sensor.parent_path().parent_path();
  std::error_code ignored;
  for (const Path& file : {sensor / "sensor.yaml", root / "dso/camchain.yaml"}) {
    if (std::filesystem::is_regular_file(file, ignored)) return file;
  }
  return std::nullopt;
}

}  // namespace ekfsfm
