#include "io/base/sensor_layout.h"
#include "io/images/exif.h"
#include "io/sensors/gpmf.h"
#include "io/sensors/sensor_input.h"

namespace ekfsfm {
namespace {

std::optional<Path> FirstFileOf(const std::vector<Path>& candidates) {
  std::error_code none;
  const auto found = std::ranges::find_if(
      candidates, [&](const Path& path) { return std::filesystem::is_regular_file(path, none); });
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
    for (const char* joint : {".", "_", ""})
      candidates.emplace_back(stem + joint + std::string(name));
  }
  return FirstFileOf(candidates);
}

// A video's own name, with another suffix.
std::optional<Path> FindSidecar(const SourceDescription& frames,
                                std::initializer_list<const char*> suffixes) {
  std::vector<Path> candidates;
  for (const char* suffix : suffixes)
    candidates.push_back(Path(frames.files[0]).replace_extension(suffix));
  return frames.is_video ? FirstFileOf(candidates) : std::nullopt;
}

// As against subtitles that are only words.
bool TellsOfFixes(const Path& subtitles) {
  const std::string start = ToLower(ReadFileStart(subtitles, 2000));
  return std::ranges::any_of(std::array{"[latitude", "gps(", "gps (", "rtk ("},
                             [&](const char* key) { return start.find(key) != std::string::npos; });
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
  if (std::optional<Path> log = FindBeside(
          frames, {"imu.csv", "imu0.csv", "imu.txt", "gyro.csv", "gyroscope.csv", "Gyroscope.csv"}))
    return log;
  if (std::optional<Path> log = FindSidecar(frames, {".gcsv"})) return log;
  const bool has_own = frames.has_telemetry &&
                       !ParseGpmf(LoadCodecs().ReadTelemetry(frames.files[0], 3)).imu.empty();
  return has_own ? std::optional(frames.files[0]) : std::nullopt;
}

std::optional<Path> FindGpsLog(const SourceDescription& frames, size_t images) {
  if (std::optional<Path> log = FindBeside(frames, {"gps.csv", "gps.txt", "gps.gpx", "geo.txt"}))
    return log;
  if (std::optional<Path> log = FindSidecar(frames, {".gpx", ".GPX"})) return log;
  if (auto log = FindSidecar(frames, {".SRT", ".srt"}); log && TellsOfFixes(*log)) return log;
  if (frames.is_video) {
    const bool has_own =
        frames.has_telemetry && std::ranges::any_of(frames.files, [](const Path& video) {
          return !ParseGpmf(LoadCodecs().ReadTelemetry(video, kMaxFrames)).gps.readings.empty();
        });
    return has_own ? std::optional(frames.files[0]) : std::nullopt;
  }
  for (size_t i = 0; i < frames.moments.size(); i += frames.moments.size() / images + 1) {
    if (ReadShotTag(frames.files[frames.moments[i].index]).place) return frames.folder;
  }
  return OnlyGpxIn(frames.folder);
}

}  // namespace ekfsfm
