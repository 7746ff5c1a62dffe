#include "io/poses/quaternion_table.h"

#include <fmt/format.h>

#include <utility>

namespace ekfsfm {
namespace {

constexpr size_t kTumFields = 8;
constexpr size_t kEurocStateFields = 17;

using Triple = std::array<size_t, 3>;

struct PoseColumns {
  std::optional<size_t> time = 0;
  Triple position = {1, 2, 3};
  Triple vector = {4, 5, 6};
  size_t scalar = 7;
};

// The columns PREFIXx, PREFIXy and PREFIXz. Where the position has the same names as the
// quaternion, these are the three after or before `beside`.
std::optional<Triple> FindTriple(const std::vector<std::string>& header, const std::string& prefix,
                                 std::string_view axes, size_t beside) {
  const auto from = [&](size_t start) {
    Triple columns = {};
    for (size_t axis = 0; axis < 3; ++axis)
      columns[axis] =
          std::find(header.begin() + start, header.end(), prefix + axes[axis]) - header.begin();
    return columns;
  };
  for (const size_t start : {beside + 1, std::max<size_t>(beside, 3) - 3, size_t{0}}) {
    const Triple columns = from(start);
    if (*std::max_element(columns.begin(), columns.end()) < header.size() &&
        (start == 0 || columns[0] == start))
      return columns;
  }
  return std::nullopt;
}

// Such as qw, orientation.w, q_RS_w or q0, with its three fellows.
std::optional<PoseColumns> FindQuaternion(const std::vector<std::string>& header) {
  for (size_t i = 0; i < header.size(); ++i) {
    const std::string& key = header[i];
    if (!key.ends_with('w') && key != "q0") continue;
    if (const auto vector =
            FindTriple(header, key.substr(0, key.size() - 1), key == "q0" ? "123" : "xyz", i))
      return PoseColumns{.vector = *vector, .scalar = i};
  }
  return std::nullopt;
}

Triple FindPosition(const TextTable& table, const Triple& vector) {
  std::vector<std::string> header = table.Header();
  for (const size_t column : vector) header[column].clear();
  std::optional<Triple> first;
  for (size_t i = 0; i < header.size(); ++i) {
    if (!header[i].ends_with('x')) continue;
    const std::string prefix = header[i].substr(0, header[i].size() - 1);
    const std::optional<Triple> triple = FindTriple(header, prefix, "xyz", i);
    // Velocities and biases are triples too.
    if (triple && (prefix.empty() || prefix[0] == 'p' || prefix == "t" ||
                   prefix.ends_with("position") || prefix.ends_with("translation")))
      return *triple;
    if (!first) first = triple;
  }
  if (!first)
    throw FileError(table.File(), "the header has no columns x, y and z for the position");
  return *first;
}

// A message's own stamp counts before the time at which it was recorded.
std::optional<size_t> FindTime(const TextTable& table, const PoseColumns& others) {
  const std::vector<std::string>& header = table.Header();
  for (const char* part : {"stamp", "time", "sec"}) {
    for (size_t i = 0; i < header.size(); ++i) {
      if (header[i].find(part) != std::string::npos) return i;
    }
  }
  if (const std::optional<size_t> named = table.FindColumn("t|ts|frame|index")) return named;
  const bool first_is_free = std::min({others.position[0], others.vector[0], others.scalar}) > 0;
  return first_is_free && ParseNumber(table.Rows()[0].fields[0]) ? std::optional<size_t>(0)
                                                                 : std::nullopt;
}

PoseColumns ColumnsOf(const TextTable& table) {
  if (std::optional<PoseColumns> named = FindQuaternion(table.Header())) {
    named->position = FindPosition(table, named->vector);
    named->time = FindTime(table, *named);
    return *named;
  }
  const size_t width = table.Rows()[0].fields.size();
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() == (width == kEurocStateFields ? width : kTumFields)) continue;
    table.Fail(row, fmt::format("expected 8 values (TUM), 12 or 16 (a matrix), 17 (EuRoC) or 22 "
                                "(Middlebury), but found {}",
                                row.fields.size()));
  }
  // ORB-SLAM also writes nanoseconds, in TUM's order.
  const bool is_euroc =
      table.File().filename() == "data.csv" && table.Number(table.Rows()[0], 0) > 1e17;
  // Whatever the header calls the scalar part, it comes first if qx comes second.
  if (table.FindColumn("qx") == 5 || width == kEurocStateFields || is_euroc)
    return {.vector = {5, 6, 7}, .scalar = 4};
  return {};
}

// ROS gives a stamp as two columns.
double TimeOf(const TextTable& table, const TextRow& row, size_t column) {
  const std::vector<std::string>& header = table.Header();
  const std::string next = column + 1 < header.size() ? header[column + 1] : "";
  const bool has_nanoseconds =
      next.ends_with("nsec") || next.ends_with("nsecs") || next.ends_with("nanosec");
  return table.Seconds(row, column) + (has_nanoseconds ? table.Finite(row, column + 1) / 1e9 : 0);
}

}  // namespace

bool NamesAQuaternion(const TextTable& table) { return FindQuaternion(table.Header()).has_value(); }

Trajectory PosesFromQuaternions(const TextTable& table) {
  const PoseColumns columns = ColumnsOf(table);
  const std::optional<size_t> name = table.FindColumn("name|image|filename|file|imagename");
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    const auto at = [&](const Triple& triple) {
      return Eigen::Vector3d{table.Finite(row, triple[0]), table.Finite(row, triple[1]),
                             table.Finite(row, triple[2])};
    };
    const Eigen::Vector3d vector = at(columns.vector);
    Rigid3 world_from_cam{{table.Finite(row, columns.scalar), vector.x(), vector.y(), vector.z()},
                          at(columns.position)};
    if (!(std::abs(world_from_cam.rotation.norm() - 1) < 0.05))
      table.Fail(row, "the quaternion is not of unit length");
    world_from_cam.rotation.normalize();
    poses.push_back({world_from_cam.Inverse(), name ? table.Field(row, *name) : ""});
    if (columns.time) poses.back().time = TimeOf(table, row, *columns.time);
  }
  return poses;
}

}  // namespace ekfsfm
