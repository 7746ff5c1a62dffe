#include <map>
#include <set>

#include "io/sensors/imu_formats.h"
#include "io/sensors/imu_table.h"
#include "io/text/encoding.h"
#include "pose/inertial/imu_log.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// The files of one recording have the same name but for the sensor's.
struct SensorFiles {
  Path gyroscope = {};
  // In the order of their names. Some apps take gravity out of one, and write it into another.
  std::set<Path> accelerometers = {};
  Path gravity = {};
};

// False if it has none of the words, which have blanks between them.
bool TakeWord(std::string& name, std::string_view words) {
  for (const std::string& word : SplitWords(words)) {
    const size_t at = name.rfind(word);
    if (at == std::string::npos) continue;
    name.replace(at, word.size(), 1, '*');
    return true;
  }
  return false;
}

std::vector<SensorFiles> SensorFilesIn(const Path& folder) {
  std::map<std::string, SensorFiles> recordings;
  std::error_code unreadable;
  for (const auto& entry :
       std::filesystem::directory_iterator(folder.empty() ? "." : folder, unreadable)) {
    const Path file = folder / entry.path().filename();
    std::string rest = ToLower(file.filename());
    if (rest.starts_with('.') || !entry.is_regular_file(unreadable)) continue;
    if (TakeWord(rest, "gyroscope gyro gyr")) {
      recordings[rest].gyroscope = file;
    } else if (TakeWord(rest, "totalacceleration accelerometer acceleration accel acce accl acc")) {
      recordings[rest].accelerometers.insert(file);
    } else if (TakeWord(rest, "gravity")) {
      recordings[rest].gravity = file;
    }
  }
  std::vector<SensorFiles> whole;
  for (auto& [rest, files] : recordings) {
    if (!files.gyroscope.empty() && !files.accelerometers.empty())
      whole.push_back(std::move(files));
  }
  return whole;
}

// In m/s² or in g.
bool ShowsGravity(std::span<const ImuSample> samples) {
  std::vector<double> forces;
  for (const ImuSample& sample : samples) forces.push_back(sample.accelerometer.norm());
  const double unit = Median(forces) > 3 ? kStandardGravity : 1;
  return Quantile(forces, 0.25) > 0.85 * unit && Quantile(forces, 0.75) < 1.3 * unit;
}

std::vector<ImuSample> ReadSensorFiles(const SensorFiles& recording, std::vector<Path>& files,
                                       std::vector<std::string>& warnings) {
  const auto read = [&](const Path& file, ImuSensor sensor) {
    files.push_back(file);
    return ParseSensorTable(ReadFile(file), file, sensor, warnings);
  };
  const std::vector<ImuSample> rates = read(recording.gyroscope, &ImuSample::gyroscope);
  std::vector<ImuSample> samples;
  for (const Path& file : recording.accelerometers) {
    samples = JoinSensors(rates, read(file, &ImuSample::accelerometer));
    if (samples.size() < 2)
      throw FileError(file,
                      "its times are not those of " + recording.gyroscope.filename().string());
    if (ShowsGravity(samples)) return samples;
  }
  if (recording.gravity.empty()) return samples;
  // The forces stand in for rates, so as to be joined with gravity.
  for (ImuSample& sample : samples) sample.gyroscope = sample.accelerometer;
  samples = JoinSensors(samples, read(recording.gravity, &ImuSample::accelerometer));
  for (ImuSample& sample : samples) sample.accelerometer += sample.gyroscope;
  return JoinSensors(rates, samples);
}

}  // namespace

std::vector<ImuSample> ReadImuLog(const Path& path, std::vector<Path>& files,
                                  std::vector<std::string>& warnings) {
  if (std::filesystem::is_directory(path)) {
    std::vector<SensorFiles> found = SensorFilesIn(path);
    if (found.size() > 1)
      std::erase_if(found, [](const SensorFiles& recording) {
        return ToLower(recording.gyroscope.filename()).find("uncalibrated") != std::string::npos;
      });
    if (found.size() != 1)
      throw FileError(path,
                      "it does not hold one file each of a gyroscope and an accelerometer; give "
                      "the log's file");
    return ReadSensorFiles(found[0], files, warnings);
  }
  const std::string text = DecodeText(ReadFile(path), path);
  for (const SensorFiles& recording : SensorFilesIn(path.parent_path())) {
    if (recording.gyroscope == path || recording.accelerometers.contains(path))
      return ReadSensorFiles(recording, files, warnings);
  }
  files.push_back(path);
  return IsGcsv(text) ? ParseGcsv(text, path, warnings) : ParseImuTable(text, path, warnings);
}

}  // namespace ekfsfm
