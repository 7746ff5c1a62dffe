#include <fmt/format.h>

#include "io/poses/dropouts.h"
#include "io/poses/pose_formats.h"

namespace ekfsfm {
namespace {

constexpr size_t kTumFields = 8;
constexpr size_t kVinsFields = 11;
constexpr size_t kEurocStateFields = 17;

using Triple = std::array<size_t, 3>;

struct PoseColumns {
  std::optional<size_t> time = 0;
  Triple position = {1, 2, 3};
  Triple vector = {4, 5, 6};
  size_t scalar = 7;
  bool has_quaternion = true;
  std::optional<size_t> name = {};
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
    if (*std::ranges::max_element(columns) < header.size() && (start == 0 || columns[0] == start))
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

// Velocities and biases are triples too, so one that is called a position counts first.
std::optional<Triple> FindPosition(std::vector<std::string> header,
                                   const std::optional<Triple>& vector) {
  for (size_t axis = 0; vector && axis < 3; ++axis) header[(*vector)[axis]].clear();
  std::optional<Triple> first;
  for (size_t i = 0; i < header.size(); ++i) {
    if (!header[i].ends_with('x')) continue;
    const std::string prefix = header[i].substr(0, header[i].size() - 1);
    const std::optional<Triple> triple = FindTriple(header, prefix, "xyz", i);
    if (triple && (prefix.empty() || prefix[0] == 'p' || prefix == "t" ||
                   prefix.ends_with("position") || prefix.ends_with("translation")))
      return triple;
    if (!first) first = triple;
  }
  return first;
}

// A total station may list the northing first.
std::optional<Triple> FindSurveyedPosition(const TextTable& table) {
  const std::optional<size_t> east = table.FindColumn("easting|east|e");
  const std::optional<size_t> north = table.FindColumn("northing|north|n");
  const std::optional<size_t> up = table.FindColumn("up|height|elevation|altitude|u|h|z");
  return east && north && up ? std::optional(Triple{*east, *north, *up}) : std::nullopt;
}

// A message's own stamp counts before the time at which it was recorded.
std::optional<size_t> FindTime(const TextTable& table, const PoseColumns& others) {
  const std::vector<std::string>& header = table.Header();
  if (const std::optional<size_t> stamp = table.FindMessageStamp()) return stamp;
  for (const char* part : {"stamp", "time", "sec"}) {
    for (size_t i = 0; i < header.size(); ++i) {
      if (header[i].find(part) != std::string::npos &&
          header[i].find("headerstamp") == std::string::npos)
        return i;
    }
  }
  if (const std::optional<size_t> named = table.FindColumn("t|ts|frame|index")) return named;
  const bool first_is_free = std::min({others.position[0], others.vector[0], others.scalar}) > 0;
  return first_is_free && ParseNumber(table.Rows()[0].fields[0]) ? std::optional<size_t>(0)
                                                                 : std::nullopt;
}

// VINS writes nanoseconds, and a comma after each value. EuRoC's own file is a data.csv.
bool HasScalarFirst(const TextTable& table, const TextRow& row) {
  const size_t width = row.fields.size();
  const std::string file = ToLower(table.File().filename());
  const bool is_nanoseconds = table.Number(row, 0) > 1e17;
  // Whatever the header calls the scalar part, it comes first if qx comes second.
  return table.FindColumn("qx") == 5 || width != kTumFields || file.starts_with("vins_result") ||
         (is_nanoseconds && (row.width > width || file == "data.csv" || file.starts_with("vio")));
}

PoseColumns ColumnsOf(const TextTable& table) {
  const std::optional<size_t> name = table.FindColumn("name|image|filename|file|imagename|label");
  if (std::optional<PoseColumns> named = FindQuaternion(table.Header())) {
    const std::optional<Triple> position = FindPosition(table.Header(), named->vector);
    if (!position)
      throw FileError(table.File(), "the header has no columns x, y and z for the position");
    named->position = *position;
    named->time = FindTime(table, *named);
    named->name = name;
    return *named;
  }
  if (table.FindColumn("lat|latitude"))
    throw FileError(table.File(), "it has latitudes, and positions must be x, y and z in one unit");
  const TextRow& widest = *std::ranges::max_element(
      table.Rows(), {}, [](const TextRow& row) { return row.fields.size(); });
  const size_t width = widest.fields.size();
  const bool may_be_tum = width == kTumFields && !table.FindColumn("yaw|roll|pitch|heading|vx");
  std::optional<Triple> position = FindPosition(table.Header(), {});
  if (!position) position = FindSurveyedPosition(table);
  if (position && !may_be_tum) {
    PoseColumns columns{.position = *position, .has_quaternion = false, .name = name};
    columns.time = FindTime(table, columns);
    return columns;
  }
  if (width <= 4 && table.HeaderAsWritten().is_delimited)
    throw FileError(table.File(), "the header has no columns x, y and z for the position");
  if (width == 3) return {.time = {}, .position = {0, 1, 2}, .has_quaternion = false};
  const bool is_named = !ParseNumber(widest.fields[0]);
  if (width == 4 && is_named) return {.time = {}, .has_quaternion = false, .name = 0};
  if (width == 4) return {.has_quaternion = false};
  // With a velocity.
  const bool is_vins = width == kVinsFields && ParseNumber(widest.fields[0]) > 1e17;
  for (const TextRow& row : table.Rows()) {
    const size_t expected = width == kEurocStateFields || is_vins ? width : kTumFields;
    if (row.fields.size() == expected || (row.fields.size() < expected && row.width >= expected))
      continue;
    table.Fail(
        row,
        fmt::format("expected 4 values (positions), 8 (TUM), 12 or 16 (a matrix), 17 (EuRoC) or 22 "
                    "(Middlebury), but found {}",
                    row.fields.size()));
  }
  if (HasScalarFirst(table, widest)) return {.vector = {5, 6, 7}, .scalar = 4};
  return {};
}

}  // namespace

bool NamesAQuaternion(const TextTable& table) { return FindQuaternion(table.Header()).has_value(); }

Trajectory PosesFromQuaternions(const TextTable& table) {
  const PoseColumns columns = ColumnsOf(table);
  const auto value = [&](const TextRow& row, size_t column) {
    return TextTable::IsBlank(row, column) ? NAN : table.Number(row, column);
  };
  const auto triple = [&](const TextRow& row, const Triple& at) {
    return Eigen::Vector3d{value(row, at[0]), value(row, at[1]), value(row, at[2])};
  };
  const auto rotation_of = [&](const TextRow& row) {
    const Eigen::Vector3d vector = triple(row, columns.vector);
    return Eigen::Quaterniond(value(row, columns.scalar), vector.x(), vector.y(), vector.z());
  };
  // Zeros, or what is no number, stand for none.
  const auto is_turned = [&](const TextRow& row) { return rotation_of(row).norm() > 0; };
  const bool has_rotations = columns.has_quaternion && std::ranges::any_of(table.Rows(), is_turned);
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    Rigid3 world_from_cam{.translation = triple(row, columns.position)};
    if (!world_from_cam.translation.allFinite() || (has_rotations && !is_turned(row))) {
      poses.push_back(Dropout());
      continue;
    }
    if (has_rotations) world_from_cam.rotation = rotation_of(row);
    if (!(std::abs(world_from_cam.rotation.norm() - 1) < 0.05))
      table.Fail(row, "the quaternion is not of unit length");
    world_from_cam.rotation.normalize();
    poses.push_back(
        {world_from_cam.Inverse(), columns.name ? table.Field(row, *columns.name) : ""});
    if (columns.time) poses.back().time = table.Seconds(row, *columns.time);
  }
  return poses;
}

}  // namespace ekfsfm
