#include "io/world/control_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/base/file.h"
#include "io/sensors/coordinate_system.h"
#include "io/sensors/geo_text.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

bool IsMarkRow(const std::vector<std::string>& fields) {
  return fields.size() > 3 &&
         std::all_of(fields.begin(), fields.begin() + 2,
                     [](const std::string& field) { return ParseNumber(field); });
}

// Also blanks the line that names it.
std::optional<std::string> TakeSystemOfControl(std::string& text) {
  for (const std::string_view line : SplitLines(text)) {
    if (const std::string_view start = Trim(line).substr(0, 2);
        ParseNumber(start) || ParseNumber(start.substr(0, 1)))
      break;
    std::optional<std::string> definition = SystemNamedIn(line);
    // The first line has no other use, so it may be any name.
    if (!definition && line.data() == text.data() && line.find(" / ") != std::string_view::npos)
      definition = Trim(line);
    if (!definition) continue;
    std::fill_n(text.begin() + (line.data() - text.data()), line.size(), ' ');
    return definition;
  }
  return std::nullopt;
}

class ControlReader {
 public:
  ControlReader(const std::string& text, ControlFile& file)
      : file_(file),
        system_(OpenCoordinateSystem(file.system, file.path)),
        table_(text, file.path, IsMarkRow),
        columns_(table_.Columns({"geox|x|easting|east|longitude|lon",
                                 "geoy|y|northing|north|latitude|lat",
                                 "geoz|z|height|elevation|altitude", "imx|pixelx|px",
                                 "imy|pixely|py", "imagename|image|filename|file"})) {}

  void Read() {
    for (const TextRow& row : table_.Rows()) {
      const auto [image, name] = NamesIn(row);
      const ControlFile::Mark mark{
          image, {table_.Finite(row, columns_[3]), table_.Finite(row, columns_[4])}};
      ControlFile::Point& point = PointOf(row, name);
      const auto same = std::ranges::find(point.marks, image, &ControlFile::Mark::image);
      if (same == point.marks.end()) {
        point.marks.push_back(mark);
      } else if (same->pixel != mark.pixel) {
        table_.Fail(row, fmt::format("{} has a second mark in {}; delete one", point.name, image));
      }
    }
  }

 private:
  // Of the image and of the point, which may be empty.
  [[nodiscard]] std::pair<std::string, std::string> NamesIn(const TextRow& row) const {
    const std::vector<std::string>& fields = row.fields;
    std::string image = table_.Field(row, columns_[5]);
    size_t last = columns_[5];
    // An image's name may have blanks in it, and ends with its suffix.
    const auto has_suffix = [](const std::string& name) {
      const std::string suffix = Path(name).extension().string();
      return suffix.size() > 3 && std::isalpha(static_cast<unsigned char>(suffix[1])) != 0;
    };
    const auto end = std::find_if(fields.begin() + last, fields.end(), has_suffix);
    while (end != fields.end() && fields.begin() + last != end) image += ' ' + fields[++last];
    const size_t column =
        table_.FindColumn("gcpname|name|label|point|id").value_or(columns_[5] + 1);
    const size_t name = column > columns_[5] ? column + last - columns_[5] : column;
    return {image, name < fields.size() ? fields[name] : ""};
  }

  // The rows of one point have the same coordinates.
  ControlFile::Point& PointOf(const TextRow& row, const std::string& name) {
    const double height =
        TextTable::IsBlank(row, columns_[2]) ? NAN : table_.Number(row, columns_[2]);
    const bool has_height = std::isfinite(height);
    const Eigen::Vector3d coordinates(table_.Finite(row, columns_[0]),
                                      table_.Finite(row, columns_[1]), has_height ? height : 0);
    const auto known = std::ranges::find(coordinates_, coordinates);
    if (known != coordinates_.end()) return file_.points[known - coordinates_.begin()];
    if (const auto namesake = std::ranges::find(file_.points, name, &ControlFile::Point::name);
        namesake != file_.points.end())
      table_.Fail(row, fmt::format("{} has other coordinates than on line {}", name,
                                   lines_[namesake - file_.points.begin()]));
    std::optional<GeoPoint> place = system_->ToEarth(coordinates);
    constexpr double kMaxHeight = 1e5;
    if (!place || !(std::abs(place->height) < kMaxHeight))
      table_.Fail(
          row, fmt::format("{}, {}, {} is no place in {}; the easting or longitude must come first",
                           coordinates.x(), coordinates.y(), height, system_->name));
    if (!has_height) place->height = NAN;
    coordinates_.push_back(coordinates);
    lines_.push_back(row.line);
    return file_.points.emplace_back(
        ControlFile::Point{name.empty() ? fmt::format("line-{}", row.line) : name, *place});
  }

  ControlFile& file_;
  std::unique_ptr<CoordinateSystem> system_;
  TextTable table_;
  std::vector<size_t> columns_;
  // By point: as written, and where first.
  std::vector<Eigen::Vector3d> coordinates_;
  std::vector<int> lines_;
};

}  // namespace

ControlFile ParseControlFile(std::string_view bytes, const Path& path, const std::string& system) {
  std::string text = DecodeText(bytes, path);
  if (Trim(text).empty()) throw FileError(path, "the file is empty");
  ControlFile file{path, TakeSystemOfControl(text).value_or(system)};
  if (file.system.empty())
    throw FileError(path,
                    "it names no coordinate system; put one such as EPSG:32633 on its first line, "
                    "or give --crs");
  ControlReader(text, file).Read();
  return file;
}

}  // namespace ekfsfm
