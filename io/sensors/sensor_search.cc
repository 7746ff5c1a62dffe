#include "io/sensors/sensor_search.h"

#include "io/images/exif.h"
#include "io/sensor_layout.h"
#include "io/sensors/gpmf.h"

namespace ekfsfm {
namespace {

std::optional<Path> FirstFileOf(const std::vector<Path>& candidates) {
  std::error_code none;
  const auto found = std::find_if(candidates.begin(), candidates.end(), [&](const Path& path) {
    return std::filesystem::is_regular_file(path, none);
  });
  return found == candidates.end() ? std::nullopt : std::optional(*found);
}

// In the images' folder or the one above. A video's are named after it, since its folder may hold
// other videos.
std::optional<Path> FindBeside(const SourceDescription& frames,
                               std::initializer_list<const char*> names) {
  std::vector<Path> candidates;
  for (const std::string_view name : names) {
    if (!frames.is_video) {
      candidates.insert(candidates.end(),
                        {frames.folder / name, (frames.folder / ".." / name).lexically_normal()});
      continue;
    }
    const std::string stem = (frames.folder / frames.files[0].stem()).string();
    candidates.insert(candidates.end(),
                      {stem + '.' + std::string(name), stem + '_' + std::string(name)});
    if (name.ends_with(".gpx")) candidates.emplace_back(stem + ".gpx");
  }
  return FirstFileOf(candidates);
}

std::optional<Path> OnlyGpxIn(const Path& folder) {
  std::vector<Path> tracks;
  std::error_code none;
  for (const auto& entry : std::filesystem::directory_iterator(folder, none)) {
    if (ToLower(entry.path().extension().string()) == ".gpx" &&
        !entry.path().filename().string().starts_with('.'))
      tracks.push_back(entry.path());
  }
  return tracks.size() == 1 ? FirstFileOf(tracks) : std::nullopt;
}

}  // namespace

std::optional<Path> FindImuLog(const SourceDescription& frames) {
  if (const std::optional<Path> camera =
          frames.is_video ? std::nullopt : SensorFolderOf(frames.folder)) {
    const Path sensors = camera->parent_path();
    if (auto log = FirstFileOf({sensors / "imu0/data.csv", sensors / "imu/data.csv"})) return log;
  }
  if (std::optional<Path> log = FindBeside(frames, {"imu.csv", "imu0.csv", "imu.txt"})) return log;
  const bool has_own = frames.has_telemetry &&
                       !ParseGpmf(LoadCodecs().ReadTelemetry(frames.files[0], 3)).imu.empty();
  return has_own ? std::optional(frames.files[0]) : std::nullopt;
}

std::optional<Path> FindGpsLog(const SourceDescription& frames, size_t images) {
  if (std::optional<Path> log = FindBeside(frames, {"gps.csv", "gps.txt", "gps.gpx"})) return log;
  if (frames.is_video) {
    const bool has_own =
        frames.has_telemetry &&
        !ParseGpmf(LoadCodecs().ReadTelemetry(frames.files[0], kMaxFrames)).gps.empty();
    return has_own ? std::optional(frames.files[0]) : std::nullopt;
  }
  for (size_t i = 0; i < frames.moments.size(); i += frames.moments.size() / images + 1) {
    if (ReadShotTag(frames.files[frames.moments[i].index]).place) return frames.folder;
  }
  return OnlyGpxIn(frames.folder);
}

}  // namespace ekfsfm
