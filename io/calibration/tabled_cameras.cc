#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/calibration/camera_formats.h"
#include "io/calibration/camera_keys.h"
#include "io/calibration/lens_values.h"
#include "io/calibration/one_camera.h"

namespace ekfsfm {
namespace {

// Without a label such as "K:".
std::vector<double> NumbersOf(const TextTable& table, const TextRow& row) {
  return table.FiniteFrom(row, ParseNumber(row.fields[0]) ? 0 : 1);
}

std::optional<Calibration> FromColumns(const TextTable& table, const Shots& shots) {
  if (!table.FindColumn("fx")) return std::nullopt;
  const std::optional<size_t> name = table.FindColumn("name|image|imagename|filename|file|label");
  std::vector<NamedCalibration> cameras;
  for (const TextRow& row : table.Rows()) {
    std::vector<Entry> entries;
    for (size_t i = 0; i < table.Header().size(); ++i) {
      Entry& entry = entries.emplace_back(Entry{{table.Header()[i]}, {}});
      if (i < row.fields.size()) entry.words = {row.fields[i]};
    }
    if (const auto camera = CameraFromEntries(entries, table.File(), shots))
      cameras.push_back({name ? table.Field(row, *name) : "", *camera});
  }
  return CamerasFor(shots, std::move(cameras), table.File());
}

std::optional<Calibration> FromMiddleburyRows(const TextTable& table, const Shots& shots) {
  constexpr size_t kNumbers = 21;
  std::vector<NamedCalibration> cameras;
  for (const TextRow& row : table.Rows()) {
    if (row.fields.size() <= kNumbers) continue;
    const std::vector<double> values = table.FiniteFrom(row, row.fields.size() - kNumbers);
    if (const auto camera = CameraFromMatrix(std::span(values).first(9), table.File()))
      cameras.push_back(
          {fmt::to_string(fmt::join(row.fields.begin(), row.fields.end() - kNumbers, " ")),
           *camera});
  }
  if (cameras.empty()) return std::nullopt;
  return CamerasFor(shots, std::move(cameras), table.File());
}

std::optional<Calibration> FromKittiRows(const TextTable& table, const Shots& shots) {
  constexpr size_t kNumbers = 12;
  const int wanted = RigCameraOf(shots).value_or(0);
  const std::vector<TextRow>& rows = table.Rows();
  auto row = std::ranges::find_if(rows, [&](const TextRow& candidate) {
    const std::string label = PlainKey(candidate.fields[0]);
    return label == fmt::format("p{}", wanted) || label == fmt::format("prect{:02}", wanted);
  });
  if (row == rows.end()) row = rows.begin() + (wanted < std::ssize(rows) ? wanted : 0);
  if (row->fields.size() != kNumbers + (ParseNumber(row->fields[0]) ? 0 : 1)) return std::nullopt;
  return CameraFromMatrix(NumbersOf(table, *row), table.File());
}

// The lens and the images' size. The lines after those say how DSO itself is to rectify them.
std::optional<Calibration> FromDsoRows(const TextTable& table) {
  const std::vector<TextRow>& rows = table.Rows();
  if (rows.size() < 3 || rows[1].fields.size() != 2) return std::nullopt;
  const std::vector<double> v = NumbersOf(table, rows[0]);
  if (v.size() != 5 && v.size() != 8) return std::nullopt;
  std::string model = rows[0].fields[0];
  if (ParseNumber(model)) model = v.size() == 8 ? "RadTan" : "FOV";
  const std::optional<Lens> lens = PlainKey(model) == "fov" ? Lens::kPinhole : LensNamed(model);
  if (!lens || lens == Lens::kEquirectangular || (v.size() == 5 && v[4] != 0))
    RefuseLens(
        fmt::format("the lens model '{}' with {}", model, fmt::join(std::span(v).subspan(4), " ")),
        table.File());
  Calibration calibration{{v[0], v[1], v[2], v[3]}};
  SetImageSize(table.FiniteFrom(rows[1], 0), "the second line", table.File(), calibration);
  if (v[2] < 1 && v[3] < 1) {
    // As shares of the image, from its corner.
    calibration.camera = {v[0] * calibration.width, v[1] * calibration.height,
                          v[2] * calibration.width - 0.5, v[3] * calibration.height - 0.5};
  }
  calibration.camera.lens = lens.value_or(Lens::kPinhole);
  SetDistortion(std::span(v).subspan(4), model, table.File(), calibration.camera);
  return calibration;
}

// Removes a width and a height from either end.
void TakeImageSize(std::span<const double>& values, const Path& path, Calibration& calibration) {
  if (values.size() < 2) return;
  const bool is_last = IsImageSize(values.last(2));
  if (!is_last && !IsImageSize(values.first(2))) return;
  SetImageSize(is_last ? values.last(2) : values.first(2), "the image size", path, calibration);
  values = values.subspan(is_last ? 0 : 2, values.size() - 2);
}

// A matrix or a list, and then perhaps a distortion and the images' size.
std::optional<Calibration> FromBareNumbers(const TextTable& table, const Shots& shots) {
  const Path& path = table.File();
  const std::vector<TextRow>& rows = table.Rows();
  const bool opens_with_size = rows.size() > 1 && IsImageSize(NumbersOf(table, rows[0]));
  std::vector<double> values;
  for (size_t i = 0; i < rows.size(); ++i) {
    const TextRow& row = rows[(i + (opens_with_size ? 1 : 0)) % rows.size()];
    for (const double value : NumbersOf(table, row)) values.push_back(value);
  }
  std::optional<Calibration> found;
  std::span<const double> rest = values;
  const size_t width = NumbersOf(table, rows[opens_with_size ? 1 : 0]).size();
  for (const size_t count : {16, 12, 9}) {
    const bool fits_rows = count == 9 ? width != 4 : width == 4 || width == count;
    if (found || !fits_rows || values.size() < count) continue;
    found = CameraFromMatrix(rest.first(count), path);
    if (found) rest = rest.subspan(count);
  }
  constexpr size_t kStrechaNumbers = 26;
  if (found && width == 3 && values.size() == kStrechaNumbers) {
    SetImageSize(rest.last(2), "the last line", path, *found);
    SetDistortion(rest.first(3), "the fourth line", path, found->camera);
    return found;
  }
  if (!found) {
    // Rows of three that are no camera matrix are no list either, and no list has a zero so early.
    if (width == 3 || values.size() < 4 || values[1] == 0) return std::nullopt;
    found = Calibration{{values[0], values[1], values[2], values[3]}};
    rest = rest.subspan(4);
  }
  TakeImageSize(rest, path, *found);
  if (shots.lens == Lens::kFisheye) found->camera.lens = Lens::kFisheye;
  SetDistortion(rest, "what follows the intrinsics", path, found->camera);
  return found;
}

}  // namespace

std::optional<Calibration> CameraFromTable(const TextTable& table, const Shots& shots) {
  for (const auto read : {FromColumns, FromMiddleburyRows, FromKittiRows}) {
    if (std::optional<Calibration> found = read(table, shots)) return found;
  }
  const std::optional<Calibration> dso = FromDsoRows(table);
  return dso ? dso : FromBareNumbers(table, shots);
}

}  // namespace ekfsfm
