#include "io/trajectory_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/colmap_reader.h"
#include "io/evaluation/association.h"
#include "io/frames/natural_order.h"
#include "io/frames/timestamps.h"
#include "io/text/text_table.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

constexpr size_t kKittiFields = 12;
constexpr size_t kMiddleburyNumbers = 21;

// From rows that start `stride` apart. Files round their matrices, so this takes the nearest
// rotation.
Eigen::Quaterniond RotationAt(const TextTable& table, const TextRow& row, const double* first,
                              int stride) {
  Eigen::Matrix3d matrix;
  for (int i = 0; i < 9; ++i) matrix(i / 3, i % 3) = first[i / 3 * stride + i % 3];
  const Eigen::Matrix3d rotation = NearestRotation(matrix);
  if (!((rotation - matrix).norm() < 0.05)) table.Fail(row, "the matrix is not a rotation");
  return Eigen::Quaterniond(rotation).normalized();
}

Trajectory FromMiddlebury(const TextTable& table) {
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() == 1 && poses.empty()) continue;  // The count.
    if (row.fields.size() <= kMiddleburyNumbers) table.Fail(row, "expected a name and 21 numbers");
    const size_t first = row.fields.size() - kMiddleburyNumbers;
    const std::vector<double> v = table.FiniteFrom(row, first);
    poses.push_back({{RotationAt(table, row, &v[9], 3), {v[18], v[19], v[20]}},
                     fmt::to_string(fmt::join(row.fields.data(), row.fields.data() + first, " "))});
  }
  return poses;
}

Trajectory FromKitti(const TextTable& table) {
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    const std::vector<double> v = table.FiniteFrom(row, 0);
    if (v.size() != kKittiFields)
      table.Fail(row, fmt::format("expected 12 numbers, but found {}", v.size()));
    poses.push_back({Rigid3{RotationAt(table, row, v.data(), 4), {v[3], v[7], v[11]}}.Inverse()});
  }
  return poses;
}

Trajectory FromTum(const TextTable& table) {
  const std::vector<size_t> columns = table.Columns(
      {"time|timestamp|t|stamp", "tx|x|px", "ty|y|py", "tz|z|pz", "qx", "qy", "qz", "qw"});
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    if (!table.FindColumn("qw") && row.fields.size() != columns.size()) {
      table.Fail(row,
                 fmt::format("expected 8 values (TUM), 12 (KITTI) or 22 (Middlebury), but found {}",
                             row.fields.size()));
    }
    const auto at = [&](int i) { return table.Finite(row, columns[i]); };
    const Eigen::Quaterniond rotation(at(7), at(4), at(5), at(6));
    if (!(std::abs(rotation.norm() - 1) < 0.05))
      table.Fail(row, "the quaternion qx qy qz qw is not of unit length");
    poses.push_back({Rigid3{rotation.normalized(), {at(1), at(2), at(3)}}.Inverse(), "", at(0)});
  }
  // Small whole numbers are frame indices, which stand in for time where a sequence has none.
  const auto is_index = [](const StampedPose& pose) {
    return pose.time >= 0 && pose.time < kMaxFrames &&
           pose.time == std::floor(pose.time.value_or(0));
  };
  if (std::all_of(poses.begin(), poses.end(), is_index)) {
    for (StampedPose& pose : poses)
      pose.index = static_cast<int>(std::exchange(pose.time, std::nullopt).value_or(0));
  }
  return poses;
}

StampedPose FromStrecha(const Path& file) {
  const TextTable table = TextTable::Read(file);
  std::vector<double> v;
  for (const TextRow& row : table.Rows()) {
    for (const double value : table.FiniteFrom(row, 0)) v.push_back(value);
  }
  if (v.size() < 24) throw FileError(file, "expected K, distortion, a rotation and a centre");
  const Rigid3 world_from_cam{RotationAt(table, table.Rows().back(), &v[12], 3),
                              {v[21], v[22], v[23]}};
  return {world_from_cam.Inverse(), file.stem().string()};
}

void NumberInOrder(Trajectory& poses) {
  for (int i = 0; i < std::ssize(poses); ++i) poses[i].index = poses[i].index.value_or(i);
}

// A model may lack frames, so where it has no times only the names can say which frame is which.
Trajectory FromColmap(const Path& file) {
  Trajectory poses = ParseColmapImages(ReadFile(file), file).poses;
  if (poses.empty()) throw FileError(file, "the model holds no images");
  std::sort(poses.begin(), poses.end(),
            [](const auto& a, const auto& b) { return NaturalLess(a.name, b.name); });
  std::vector<std::string> names;
  for (StampedPose& pose : poses) {
    names.push_back(pose.name);
    pose.index = NumberInName(pose.name);
  }
  const std::vector<double> times = TimesInNames(names);
  for (size_t i = 0; i < times.size(); ++i) poses[i].time = times[i];
  NumberInOrder(poses);
  return poses;
}

Trajectory FromFolder(const Path& folder) {
  if (const std::optional<Path> images = FindColmapFile(folder, "images");
      images && !std::filesystem::exists(folder / "trajectory.tum")) {
    return FromColmap(*images);
  }
  if (std::filesystem::exists(folder / "trajectory.tum")) {
    // Our own result: the trajectory has the times, and the model has the names in the same order.
    Trajectory poses = ReadTrajectory(folder / "trajectory.tum");
    const std::optional<Path> images = FindColmapFile(folder, "images");
    const Trajectory named =
        images ? ParseColmapImages(ReadFile(*images), *images).poses : Trajectory{};
    for (size_t i = 0; named.size() == poses.size() && i < poses.size(); ++i)
      poses[i].name = named[i].name;
    return poses;
  }
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".camera" && !entry.path().filename().string().starts_with('.'))
      files.push_back(entry.path());
  }
  if (files.empty())
    throw FileError(folder, "the folder holds no COLMAP model, trajectory.tum or .camera files");
  std::sort(files.begin(), files.end(),
            [](const Path& a, const Path& b) { return NaturalLess(a.string(), b.string()); });
  Trajectory poses;
  std::transform(files.begin(), files.end(), std::back_inserter(poses), FromStrecha);
  NumberInOrder(poses);
  return poses;
}

void NameFromRgbList(const Path& list, Trajectory& poses) {
  Trajectory frames;
  for (const auto& [name, time] : ReadRgbList(list)) frames.push_back({{}, name, time});
  for (const auto& [frame, pose] : Associate(frames, poses).pairs)
    poses[pose].name = frames[frame].name;
}

size_t ColumnsOfAPose(const TextTable& table) {
  const std::vector<TextRow>& rows = table.Rows();
  // A Middlebury file opens with its number of poses, alone on a line.
  const bool opens_with_count = rows.size() > 1 && rows[0].fields.size() == 1;
  return rows[opens_with_count ? 1 : 0].fields.size();
}

}  // namespace

Trajectory ParseTrajectory(std::string_view bytes, const Path& path) {
  const TextTable table(bytes, path);
  const size_t columns = ColumnsOfAPose(table);
  Trajectory poses;
  if (table.FindColumn("qw") || columns < kKittiFields) {
    poses = FromTum(table);
  } else {
    poses = columns > kMiddleburyNumbers ? FromMiddlebury(table) : FromKitti(table);
  }
  NumberInOrder(poses);
  return poses;
}

Trajectory ReadTrajectory(const Path& path) {
  if (std::filesystem::is_directory(path)) return FromFolder(path);
  if (path.filename() == "images.bin" || path.filename() == "images.txt") return FromColmap(path);
  Trajectory poses = ParseTrajectory(ReadFile(path), path);
  const Path list = path.parent_path() / "rgb.txt";
  if (poses[0].time && std::filesystem::is_regular_file(list)) NameFromRgbList(list, poses);
  return poses;
}

}  // namespace ekfsfm
