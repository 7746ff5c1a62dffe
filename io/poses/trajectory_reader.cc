#include "io/poses/trajectory_reader.h"

#include <algorithm>
#include <set>
#include <utility>

#include "io/base/sensor_layout.h"
#include "io/colmap/colmap_reader.h"
#include "io/evaluation/time_pairing.h"
#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"
#include "io/frames/timestamps.h"
#include "io/poses/body_frames.h"
#include "io/poses/dropouts.h"
#include "io/poses/nerfstudio.h"
#include "io/poses/pose_formats.h"
#include "io/text/document.h"
#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

// Small whole times are frame indices, which stand in for time where a sequence has none.
void NumberByTimeOrRow(Trajectory& poses) {
  const bool are_indices = std::all_of(poses.begin(), poses.end(), [](const StampedPose& pose) {
    return IsDropout(pose) || (pose.time >= 0 && pose.time < kMaxFrames &&
                               pose.time == std::floor(pose.time.value_or(0)));
  });
  for (int i = 0; i < std::ssize(poses); ++i) {
    StampedPose& pose = poses[i];
    pose.index =
        are_indices ? static_cast<int>(std::exchange(pose.time, std::nullopt).value_or(0)) : i;
    pose.index_source = are_indices ? IndexSource::kStated : IndexSource::kRow;
  }
  const auto rows = static_cast<int>(poses.size());
  if (std::erase_if(poses, IsDropout) == 0 || are_indices) return;
  for (StampedPose& pose : poses) pose.sequence_length = rows;
}

// A model may lack frames, so where it has no times only the names can say which frame is which.
Trajectory InOrderOfNames(const Trajectory& unsorted, const Path& path) {
  if (unsorted.empty()) throw FileError(path, "it holds no poses");
  CheckFrameCount(unsorted.size(), path, "poses");
  std::vector<std::string> names;
  for (const StampedPose& pose : unsorted) names.push_back(pose.name);
  Trajectory poses;
  for (const size_t i : NaturalOrder(names)) poses.push_back(unsorted[i]);
  NumberByTimeOrRow(poses);
  for (size_t i = 0; i < poses.size(); ++i) names[i] = FrameStem(poses[i].name) + ".png";
  const std::vector<double> times = TimesInNames(names);
  const bool are_numbered = times.empty() && std::all_of(names.begin(), names.end(), NumberInName);
  for (size_t i = 0; i < poses.size(); ++i) {
    if (!times.empty()) poses[i].time = times[i];
    if (!are_numbered) continue;
    poses[i].index = NumberInName(names[i]);
    poses[i].index_source = IndexSource::kName;
  }
  return poses;
}

Trajectory FromColmap(const Path& file) {
  return InOrderOfNames(ParseColmapImages(ReadFile(file), file).poses, file);
}

// The trajectory has the times, and the model has the names in the same order.
Trajectory FromOwnResult(const Path& folder) {
  Trajectory poses = ReadTrajectory(folder / "trajectory.tum");
  const std::optional<Path> images = FindColmapFile(folder, "images");
  Trajectory named = images ? ParseColmapImages(ReadFile(*images), *images).poses : Trajectory{};
  // A rig's first camera comes first, and the trajectory has no other.
  if (named.size() > poses.size()) {
    std::erase_if(named, [camera = *Path(named[0].name).begin()](const StampedPose& pose) {
      return *Path(pose.name).begin() != camera;
    });
  }
  for (size_t i = 0; named.size() == poses.size() && i < poses.size(); ++i)
    poses[i].name = named[i].name;
  return poses;
}

// Strecha's NAME.camera, or else a matrix in each numbered text file.
Trajectory FromFrameFiles(const Path& folder) {
  std::vector<Path> cameras;
  std::vector<Path> matrices;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = ToLower(entry.path().filename().string());
    if (name.starts_with('.')) continue;
    if (name.ends_with(".camera")) cameras.push_back(entry.path());
    if ((name.ends_with(".txt") || name.ends_with(".pose")) &&
        NumberInName(FrameStem(name) + ".txt"))
      matrices.push_back(entry.path());
  }
  if (cameras.empty() && matrices.empty())
    throw FileError(folder,
                    "the folder holds no COLMAP model, trajectory.tum, transforms.json or "
                    "file for each frame's pose");
  Trajectory poses;
  for (const Path& file : cameras.empty() ? matrices : cameras) {
    if (const std::optional<Rigid3> pose = PoseFromFrameFile(TextTable::Read(file)))
      poses.push_back({*pose, (cameras.empty() ? file.filename() : file.stem()).string()});
  }
  return InOrderOfNames(poses, folder);
}

PoseFile FromFolder(const Path& folder, const Path& images) {
  if (std::filesystem::exists(folder / "trajectory.tum")) return {FromOwnResult(folder)};
  if (const std::optional<Path> model = FindColmapFile(folder, "images"))
    return {FromColmap(*model)};
  const std::optional<Path> file = FindInSensorLayout(
      folder, {"state_groundtruth_estimate0/data.csv", "mocap0/data.csv", "vicon0/data.csv",
               "data.csv", "transforms.json", "poses_bounds.npy"});
  return file ? ReadPoses(*file, images) : PoseFile{FromFrameFiles(folder)};
}

void NameFromRgbList(const Path& list, Trajectory& poses) {
  Trajectory frames;
  for (const auto& [name, time] : ReadRgbList(list)) frames.push_back({{}, name, time});
  for (const auto& [frame, pose] : PairNearestInTime(frames, poses))
    poses[pose].name = frames[frame].name;
}

}  // namespace

Trajectory ParseTrajectory(std::string_view bytes, const Path& path) {
  Trajectory poses;
  if (bytes.starts_with("\x93NUMPY")) {
    poses = ParseNumpyPoses(bytes, path);
  } else if (const std::string text = DecodeText(bytes, path); IsSurelyADocument(text, path)) {
    return InOrderOfNames(PosesFromNerfstudio(ParseDocument(text, path), path), path);
  } else {
    poses = PosesFromTable(TextTable(text, path));
  }
  CheckFrameCount(poses.size(), path, "poses");
  NumberByTimeOrRow(poses);
  if (poses.empty()) throw FileError(path, "none of its rows has a pose");
  return poses;
}

namespace {

PoseFile ReadAllPoses(const Path& path, const Path& images) {
  if (std::filesystem::is_directory(path)) return FromFolder(path, images);
  if (path.filename() == "images.bin" || path.filename() == "images.txt") return {FromColmap(path)};
  PoseFile read{ParseTrajectory(ReadFile(path), path)};
  const Path list = path.parent_path() / "rgb.txt";
  if (read.poses[0].time && std::filesystem::is_regular_file(list))
    NameFromRgbList(list, read.poses);
  StampFromSummary(path, read.poses);
  CarryToCamera(path, images, read);
  return read;
}

// A rig's model has the same names in each camera's folder.
void KeepThoseOfFolder(const Path& images, Trajectory& poses) {
  std::vector<std::string> folders;
  for (const StampedPose& pose : poses) folders.push_back(Path(pose.name).parent_path() / "any");
  const std::string wanted = (std::filesystem::absolute(images) / "any").lexically_normal();
  const std::optional<size_t> own = PairNames(std::array{wanted}, folders).partners[0];
  const Path folder = own ? Path(poses[*own].name).parent_path() : Path();
  if (folder.empty() || folder.filename() != Path(wanted).parent_path().filename()) return;
  std::erase_if(poses, [&](const StampedPose& pose) {
    return !pose.name.empty() && !pose.name.starts_with((folder / "").string());
  });
}

}  // namespace

PoseFile ReadPoses(const Path& path, const Path& images) {
  PoseFile read = ReadAllPoses(path, images);
  if (images.empty()) return read;
  KeepThoseOfFolder(images, read.poses);
  if (const std::optional<Path> camera = SensorFolderOf(images))
    KeepThoseOfFolder(*camera, read.poses);
  return read;
}

Path ImageFolderOf(const Path& result) {
  const Path views = result / "transforms.json";
  if (std::error_code missing; !std::filesystem::is_regular_file(views, missing)) return {};
  std::set<Path> folders;
  try {
    const Json document = Json::parse(ReadFile(views));
    for (const Json& frame : document.at("frames"))
      folders.insert(Path(frame.at("file_path").get<std::string>()).parent_path());
  } catch (const Json::exception&) {
    return {};
  }
  return folders.size() == 1 ? std::filesystem::weakly_canonical(result / *folders.begin())
                             : Path();
}

Trajectory ReadTrajectory(const Path& path) { return ReadPoses(path).poses; }

}  // namespace ekfsfm
