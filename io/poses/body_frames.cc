#include "io/poses/body_frames.h"

#include "io/base/sensor_layout.h"
#include "io/evaluation/pose_errors.h"
#include "io/poses/pose_matrix.h"
#include "io/text/document.h"
#include "io/text/entries.h"

namespace ekfsfm {

std::optional<Rigid3> ReadTransform(const Path& file, const std::string& title) {
  if (!std::filesystem::is_regular_file(file)) return std::nullopt;
  for (const Entry& entry : EntriesOf(ReadDocument(file))) {
    if (PlainKey(entry.Title()) != PlainKey(title)) continue;
    if (std::optional<Rigid3> transform = RigidFromMatrix(entry.Numbers(file))) return transform;
    throw FileError(file, title + ": " + kNotRigid);
  }
  return std::nullopt;
}

namespace {

std::optional<Rigid3> CameraFromBody(const Path& camera) {
  const std::optional<Path> file = FindCameraDescription(camera);
  if (!file) return std::nullopt;
  if (const std::optional<Rigid3> body_from_cam = ReadTransform(*file, "T_BS"))
    return body_from_cam->Inverse();
  return ReadTransform(*file, camera.filename().string() + ".T_cam_imu");
}

}  // namespace

void CarryToCamera(const Path& file, const Path& images, PoseFile& read) {
  const std::optional<Path> sensor = SensorFolderOf(file);
  const std::optional<Path> given = images.empty() ? std::nullopt : SensorFolderOf(images);
  const bool is_of_a_body = (sensor && sensor->parent_path().filename() == "mav0") ||
                            ReadFileStart(file, 256).find("q_RS_") != std::string::npos;
  const std::optional<Rigid3> cam_from_body =
      sensor ? CameraFromBody(given.value_or(sensor->parent_path() / "cam0")) : std::nullopt;
  if (!sensor || !cam_from_body) {
    if (!is_of_a_body) return;
    read.warnings.push_back(file.string() +
                            ": no sensor.yaml says where the camera is on the body, so "
                            "these poses were taken for the camera's own");
    return;
  }
  if (!HasOrientations(read.poses)) {
    read.warnings.push_back(file.string() +
                            ": it has no orientations, so its positions are those of its own "
                            "sensor, and not the camera's");
    return;
  }
  // TUM-VI has no such file, and gives its truth for the body.
  const Rigid3 body_from_sensor = ReadTransform(*sensor / "sensor.yaml", "T_BS").value_or(Rigid3{});
  for (StampedPose& pose : read.poses)
    pose.cam_from_world = *cam_from_body * body_from_sensor * pose.cam_from_world;
}

}  // namespace ekfsfm
