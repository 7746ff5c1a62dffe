#include "io/base/sensor_layout.h"
#include "io/poses/body_frames.h"
#include "io/sensors/imu_formats.h"
#include "io/text/document.h"
#include "io/text/entries.h"

namespace ekfsfm {
namespace {

bool IsYaml(const Path& file) {
  const std::string suffix = ToLower(file.extension().string());
  return suffix == ".yaml" || suffix == ".yml";
}

// Kalibr writes NAME-camchain-imucam.yaml and NAME-imu.yaml, and TUM-VI keeps such in dso/.
std::vector<Path> DescriptionsAround(const Path& log) {
  const Path folder = std::filesystem::absolute(log).parent_path();
  std::vector<Path> files;
  std::vector<Path> folders = {folder};
  if (SensorFolderOf(log)) folders.push_back(folder.parent_path().parent_path() / "dso");
  for (const Path& place : folders) {
    std::error_code none;
    const auto first = static_cast<std::ptrdiff_t>(files.size());
    for (const auto& entry : std::filesystem::directory_iterator(place, none)) {
      const std::string name = ToLower(entry.path().stem().string());
      if (IsYaml(entry.path()) && !name.starts_with('.') && entry.is_regular_file(none) &&
          (name == "sensor" || name.find("imu") != std::string::npos ||
           name.find("camchain") != std::string::npos))
        files.push_back(entry.path());
    }
    std::sort(files.begin() + first, files.end());
  }
  return files;
}

// False if the file has none.
bool ReadNoise(const Path& file, ImuNoise& noise) {
  const std::array<std::pair<std::string_view, double*>, 4> densities = {
      {{"gyroscopenoisedensity", &noise.gyroscope},
       {"accelerometernoisedensity", &noise.accelerometer},
       {"gyroscoperandomwalk", &noise.gyroscope_walk},
       {"accelerometerrandomwalk", &noise.accelerometer_walk}}};
  bool has_any = false;
  for (const Entry& entry : EntriesOf(ReadDocument(file))) {
    // Kalibr's result may go on to further IMUs.
    if (entry.keys.size() > 1 && entry.keys[0].starts_with("imu") && entry.keys[0] > "imu0")
      continue;
    for (const auto& [key, density] : densities) {
      if (PlainKey(entry.keys.back()) != key) continue;
      *density = entry.Number(file);
      if (!(*density > 0)) throw FileError(file, entry.Title() + " must be positive");
      has_any = true;
    }
  }
  return has_any;
}

// `camera` is such as "cam0". False if the file has no mount for it.
bool ReadKalibrMount(const Path& file, const std::string& camera, Imu& imu) {
  imu.cam_from_imu = ReadTransform(file, camera + ".T_cam_imu");
  if (const auto inverse =
          imu.cam_from_imu ? std::nullopt : ReadTransform(file, camera + ".T_imu_cam"))
    imu.cam_from_imu = inverse->Inverse();
  if (!imu.cam_from_imu) return false;
  for (const Entry& entry : EntriesOf(ReadDocument(file))) {
    if (PlainKey(entry.Title()) == PlainKey(camera + ".timeshift_cam_imu"))
      imu.time_offset = entry.Number(file);
  }
  return true;
}

}  // namespace

ImuDescription FindImuDescription(const Path& log, const Path& images, const Path& calibration) {
  const std::optional<Path> camera = SensorFolderOf(images);
  const std::string folder_name =
      (camera ? *camera : std::filesystem::absolute(images).lexically_normal()).filename().string();
  const std::string camera_name =
      folder_name.size() == 4 && folder_name.starts_with("cam") ? folder_name : "cam0";
  std::vector<Path> files = log.empty() ? std::vector<Path>() : DescriptionsAround(log);
  if (IsYaml(calibration)) files.insert(files.begin(), calibration);
  if (camera && std::filesystem::is_regular_file(*camera / "sensor.yaml"))
    files.push_back(*camera / "sensor.yaml");

  ImuDescription found;
  Imu& imu = found.imu;
  // EuRoC has each sensor's pose on a body.
  const Path of_imu =
      log.empty() ? Path() : std::filesystem::absolute(log).parent_path() / "sensor.yaml";
  bool has_noise = false;
  for (const Path& file : files) {
    bool is_used = !has_noise && ReadNoise(file, imu.noise);
    has_noise |= is_used;
    if (!imu.cam_from_imu) is_used |= ReadKalibrMount(file, camera_name, imu);
    const bool is_of_camera = file == calibration || (camera && file.parent_path() == *camera);
    if (const auto body_from_cam =
            is_of_camera && !imu.cam_from_imu ? ReadTransform(file, "T_BS") : std::nullopt) {
      const bool is_shared = std::filesystem::absolute(file) == of_imu;
      imu.cam_from_imu = body_from_cam->Inverse() *
                         (is_shared ? Rigid3{} : ReadTransform(of_imu, "T_BS").value_or(Rigid3{}));
      is_used = true;
    }
    if (is_used) found.files.push_back(file);
  }
  return found;
}

}  // namespace ekfsfm
