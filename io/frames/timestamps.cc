#include "io/frames/timestamps.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/base/sensor_layout.h"
#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

bool Increases(const std::vector<double>& times) {
  return std::ranges::adjacent_find(times, std::greater_equal()) == times.end();
}

std::vector<double> FromRgbList(const Path& path, const std::vector<std::string>& names) {
  const std::vector<std::pair<std::string, double>> rows = ReadRgbList(path);
  std::vector<std::string> listed;
  listed.reserve(rows.size());
  for (const auto& [name, time] : rows) listed.push_back(name);
  std::vector<double> times;
  for (const std::optional<size_t>& row : PairNames(names, listed).partners) {
    if (!row) throw FileError(path, "it does not list " + names[times.size()]);
    times.push_back(rows[*row].second);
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
    times.push_back(table.Seconds(rows[row], rows[row].fields.size() > 1 ? 1 : 0));
  }
  return times;
}

}  // namespace

std::vector<std::pair<std::string, double>> ReadRgbList(const Path& path) {
  const TextTable table = TextTable::Read(path);
  const std::vector<size_t> columns =
      table.Columns({"timestamp|time|timestampns", "filename|file|name"});
  std::vector<std::pair<std::string, double>> frames;
  for (const TextRow& row : table.Rows()) {
    std::string name = table.Field(row, columns[1]);
    for (size_t i = 2; columns[1] == 1 && i < row.fields.size(); ++i) name += ' ' + row.fields[i];
    std::replace(name.begin(), name.end(), '\\', '/');
    frames.emplace_back(name, table.Seconds(row, columns[0]));
  }
  return frames;
}

std::vector<double> TimesInNames(const std::vector<std::string>& names) {
  // Fewer digits may be a date such as 20240131120000, or a counter.
  constexpr size_t kNanosecondDigits = 19;
  std::vector<double> times;
  bool are_times = false;
  for (const std::string& name : names) {
    const std::string stem = Path(name).stem().string();
    const std::optional<double> time = ParseNumber(stem);
    if (!time || !std::isfinite(*time)) return {};
    const bool has_point = stem.find('.') != std::string::npos;
    const bool is_nanoseconds = !has_point && stem.size() == kNanosecondDigits && stem[0] != '0';
    are_times |= has_point || is_nanoseconds;
    times.push_back(is_nanoseconds ? *time / 1e9 : *time);
  }
  return are_times && Increases(times) ? times : std::vector<double>{};
}

std::vector<double> FindTimestamps(const Path& folder, const std::vector<std::string>& names,
                                   std::vector<std::string>& warnings) {
  std::vector<Path> lists;
  if (const std::optional<Path> sensor = SensorFolderOf(folder))
    lists.push_back(*sensor / "data.csv");
  for (const Path& place : {folder, (folder / "..").lexically_normal()})
    lists.insert(lists.end(), {place / "rgb.txt", place / "times.txt"});
  for (const Path& list : lists) {
    if (!std::filesystem::is_regular_file(list)) continue;
    try {
      std::vector<double> times =
          (list.filename() == "times.txt" ? FromTimesList : FromRgbList)(list, names);
      if (!Increases(times))
        throw FileError(list, "its times do not increase in the order of the names");
      return times;
    } catch (const FileError& error) {
      warnings.push_back(fmt::format("{}; {}", error.what(),
                                     TimesInNames(names).empty()
                                         ? "frames are taken as evenly spaced"
                                         : "the times in the names were used"));
    }
  }
  return TimesInNames(names);
}

}  // namespace ekfsfm
