#include "io/frames/timestamps.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "io/frames/natural_order.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

bool Increases(const std::vector<double>& times) {
  return std::adjacent_find(times.begin(), times.end(), std::greater_equal()) == times.end();
}

std::vector<double> FromRgbList(const Path& path, const std::vector<std::string>& names) {
  std::map<std::string, double> listed;
  for (const auto& [name, time] : ReadRgbList(path)) listed[Path(name).filename().string()] = time;
  std::vector<double> times;
  for (const std::string& name : names) {
    if (!listed.contains(name)) throw FileError(path, "it does not list " + name);
    times.push_back(listed[name]);
  }
  return times;
}

std::vector<double> FromTimesList(const Path& path, const std::vector<std::string>& names) {
  const TextTable table = TextTable::Read(path);
  const std::vector<TextRow>& rows = table.Rows();
  std::vector<double> times;
  for (const std::string& name : names) {
    // Part of a sequence is told by the numbers in its names.
    const size_t row =
        rows.size() == names.size() ? times.size() : NumberInName(name).value_or(rows.size());
    if (row >= rows.size())
      throw FileError(path,
                      fmt::format("it has {} times for {} images", rows.size(), names.size()));
    times.push_back(table.Finite(rows[row], rows[row].fields.size() > 1 ? 1 : 0));
  }
  return times;
}

}  // namespace

std::vector<std::pair<std::string, double>> ReadRgbList(const Path& path) {
  const TextTable table = TextTable::Read(path);
  const std::vector<size_t> columns = table.Columns({"timestamp|time", "filename|file|name"});
  std::vector<std::pair<std::string, double>> frames;
  for (const TextRow& row : table.Rows()) {
    std::string name = table.Field(row, columns[1]);
    for (size_t i = 2; columns[1] == 1 && i < row.fields.size(); ++i) name += ' ' + row.fields[i];
    std::replace(name.begin(), name.end(), '\\', '/');
    frames.emplace_back(name, table.Finite(row, columns[0]));
  }
  return frames;
}

std::vector<double> TimesInNames(const std::vector<std::string>& names) {
  std::vector<double> times;
  for (const std::string& name : names) {
    const std::string stem = Path(name).stem().string();
    const std::optional<double> time = ParseNumber(stem);
    if (!time || !std::isfinite(*time) || stem.find('.') == std::string::npos) return {};
    times.push_back(*time);
  }
  return Increases(times) ? times : std::vector<double>{};
}

std::vector<double> FindTimestamps(const Path& folder, const std::vector<std::string>& names,
                                   std::vector<std::string>& warnings) {
  for (const Path& place : {folder, (folder / "..").lexically_normal()}) {
    for (const auto& [file, read] :
         {std::pair("rgb.txt", &FromRgbList), std::pair("times.txt", &FromTimesList)}) {
      if (!std::filesystem::is_regular_file(place / file)) continue;
      try {
        std::vector<double> times = read(place / file, names);
        if (!Increases(times))
          throw FileError(place / file, "its times do not increase in the order of the names");
        return times;
      } catch (const FileError& error) {
        warnings.push_back(std::string(error.what()) + "; frames are taken as evenly spaced");
      }
    }
  }
  return TimesInNames(names);
}

}  // namespace ekfsfm
