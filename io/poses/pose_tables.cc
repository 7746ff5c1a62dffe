#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/poses/dropouts.h"
#include "io/poses/pose_formats.h"
#include "io/poses/pose_matrix.h"

namespace ekfsfm {
namespace {

constexpr size_t kMiddleburyNumbers = 21;

Rigid3 Required(const std::optional<Rigid3>& pose, const TextTable& table, const TextRow& row) {
  if (!pose) table.Fail(row, kNotRigid);
  return *pose;
}

std::vector<double> NumbersFrom(const TextTable& table, const TextRow& row, size_t first) {
  std::vector<double> values;
  for (size_t i = first; i < row.fields.size(); ++i) values.push_back(table.Number(row, i));
  return values;
}

// `values` are a world-from-camera matrix that ends in `row`.
StampedPose PoseOfMatrix(std::span<const double> values, const TextTable& table,
                         const TextRow& row) {
  return MarksADropout(values)
             ? Dropout()
             : StampedPose{Required(RigidFromMatrix(values), table, row).Inverse()};
}

// Rows of four may also be a time and a position. Those of a matrix begin with a unit vector, and
// the next is at right angles to it.
bool AreStackedMatrices(const TextTable& table) {
  std::vector<Eigen::Vector3d> starts;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() != 4) continue;
    if (!ParseNumber(row.fields[0])) return false;
    const Eigen::Vector3d start(table.Number(row, 0), ParseNumber(row.fields[1]).value_or(NAN),
                                ParseNumber(row.fields[2]).value_or(NAN));
    if (start.norm() > 1e-3) starts.push_back(start);
    if (starts.size() == 2)
      return std::abs(starts[0].normalized().dot(starts[1].normalized())) < 0.1 &&
             std::abs(starts[0].norm() / starts[1].norm() - 1) < 0.1;
  }
  return false;
}

Trajectory FromMiddlebury(const TextTable& table) {
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() == 1 && poses.empty()) continue;  // The count.
    if (row.fields.size() <= kMiddleburyNumbers) table.Fail(row, "expected a name and 21 numbers");
    const size_t first = row.fields.size() - kMiddleburyNumbers;
    const std::vector<double> v = table.FiniteFrom(row, first);
    poses.push_back(
        {Required(RigidFromParts(std::span(v).subspan(9), std::span(v).last(3)), table, row),
         fmt::to_string(fmt::join(row.fields.data(), row.fields.data() + first, " "))});
  }
  return poses;
}

// 12 or 16 numbers, perhaps after a time or a name.
Trajectory FromMatrixRows(const TextTable& table) {
  const size_t width = table.Rows()[0].fields.size();
  const size_t first = width % 4;
  Trajectory poses;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() != width)
      table.Fail(row, fmt::format("expected {} numbers, but found {}", width, row.fields.size()));
    poses.push_back(PoseOfMatrix(NumbersFrom(table, row, first), table, row));
    if (first == 0) continue;
    if (ParseNumber(row.fields[0])) {
      poses.back().time = table.Seconds(row, 0);
    } else {
      poses.back().name = row.fields[0];
    }
  }
  return poses;
}

// One under the other, in three lines or four. Shorter lines between them only count them.
Trajectory FromStackedMatrices(const TextTable& table) {
  Trajectory poses;
  const auto is_last_line = [](const std::vector<double>& line) {
    return std::hypot(line[0], line[1], line[2]) < 1e-3;
  };
  const bool has_four_lines = std::ranges::any_of(table.Rows(), [&](const TextRow& row) {
    return row.fields.size() == 4 && is_last_line(NumbersFrom(table, row, 0));
  });
  std::vector<double> values;
  for (const TextRow& row : table.Rows()) {
    if (values.empty() && row.fields.size() < 4) continue;
    const std::vector<double> line = NumbersFrom(table, row, 0);
    if (line.size() != 4)
      table.Fail(row, fmt::format("expected 4 numbers, but found {}", line.size()));
    if (values.empty() && is_last_line(line)) continue;
    values.insert(values.end(), line.begin(), line.end());
    // A dropout's last line may be no numbers either.
    if (values.size() < (has_four_lines && MarksADropout(values) ? 16U : 12U)) continue;
    poses.push_back(PoseOfMatrix(values, table, row));
    values.clear();
  }
  if (!values.empty() || poses.empty())
    table.Fail(table.Rows().back(), "the last matrix is not whole");
  return poses;
}

}  // namespace

Trajectory PosesFromTable(const TextTable& table) {
  if (NamesAQuaternion(table)) return PosesFromQuaternions(table);
  const std::vector<TextRow>& rows = table.Rows();
  // A file may open with a short line, such as Middlebury's number of poses.
  const TextRow& row = rows[rows.size() > 1 && rows[0].fields.size() < 4 ? 1 : 0];
  const size_t width = row.fields.size();
  if (width > kMiddleburyNumbers) return FromMiddlebury(table);
  if (width == 4 && AreStackedMatrices(table)) return FromStackedMatrices(table);
  const bool is_matrix =
      &row == rows.data() && (width == 12 || width == 13 || width == 16 ||
                              (width == 17 && std::ranges::any_of(rows, [&](const TextRow& one) {
                                 return RigidFromMatrix(NumbersFrom(table, one, 1)).has_value();
                               })));
  return is_matrix ? FromMatrixRows(table) : PosesFromQuaternions(table);
}

std::optional<Rigid3> PoseFromFrameFile(const TextTable& table) {
  constexpr size_t kStrechaNumbers = 24;
  std::vector<double> v;
  for (const TextRow& row : table.Rows()) {
    for (size_t i = 0; i < row.fields.size(); ++i) v.push_back(table.Number(row, i));
  }
  if (!std::isfinite(v[0])) return std::nullopt;
  if (v.size() < kStrechaNumbers && v.size() != 12 && v.size() != 16) {
    throw FileError(table.File(),
                    fmt::format("expected a 4x4 matrix, or K, distortion, a rotation and a "
                                "centre, but found {} numbers",
                                v.size()));
  }
  const std::span<const double> all = v;
  return Required(v.size() < kStrechaNumbers ? RigidFromMatrix(all)
                                             : RigidFromParts(all.subspan(12), all.subspan(21)),
                  table, table.Rows().back())
      .Inverse();
}

}  // namespace ekfsfm
