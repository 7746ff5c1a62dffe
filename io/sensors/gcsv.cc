#include <fmt/format.h>

#include <map>

#include "io/sensors/imu_axes.h"
#include "io/sensors/imu_formats.h"
#include "io/sensors/imu_table.h"
#include "io/text/encoding.h"
#include "io/text/entries.h"
#include "io/text/text_table.h"
#include "pose/inertial/imu_log.h"

namespace ekfsfm {

bool IsGcsv(std::string_view text) {
  const std::string start = PlainKey(text.substr(0, 40));
  return start.starts_with("gyroflowimulog") || start.starts_with("cameraimulog");
}

std::vector<ImuSample> ParseGcsv(std::string_view text, const Path& path,
                                 std::vector<std::string>& warnings) {
  constexpr std::string_view kDelimiters = ",;\t \"";
  std::map<std::string, std::string> settings;
  // With blank lines above it, so that messages count the file's.
  std::string table;
  for (const std::string_view line : SplitLines(text)) {
    const size_t key_end = std::min(line.size(), line.find_first_of(",;\t"));
    const std::string key = PlainKey(line.substr(0, key_end));
    if (key == "t") {
      table += text.substr(line.data() - text.data());
      break;
    }
    const size_t first = std::min(line.size(), line.find_first_not_of(kDelimiters, key_end));
    settings[key] = line.substr(first, line.find_last_not_of(kDelimiters) + 1 - first);
    table += '\n';
  }
  const auto scale = [&](const std::string& key, std::string_view of) {
    const double value = ParseNumber(settings[key]).value_or(0);
    if (!(value > 1e-12 && value < 1e3))
      throw FileError(path, fmt::format("it has no '{}' that gives the unit of its {}", key, of));
    return value;
  };
  const double rate_unit = scale("gscale", "gyroscope");
  const double force_unit =
      kStandardGravity * scale("ascale", "accelerometer, which is needed too");
  const std::string& orientation = settings.try_emplace("orientation", "XYZ").first->second;
  const std::optional<Eigen::Matrix3d> axes = AxesFromLetters(orientation);
  if (!axes)
    throw FileError(
        path, fmt::format("the orientation '{}' is not of x, y and z", orientation.substr(0, 40)));
  std::vector<ImuSample> samples = ParseImuTable(table, path, warnings, scale("tscale", "times"));
  for (ImuSample& sample : samples) {
    sample.gyroscope = rate_unit * *axes * sample.gyroscope;
    sample.accelerometer = force_unit * *axes * sample.accelerometer;
  }
  return samples;
}

}  // namespace ekfsfm
