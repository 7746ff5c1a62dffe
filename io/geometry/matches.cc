#include "io/geometry/matches.h"

#include <fmt/format.h>

#include <unordered_map>

#include "io/text/text_table.h"

namespace ekfsfm {

std::vector<MatchedFrame> ParseMatches(std::string_view bytes, const Path& path) {
  const TextTable table(bytes, path);
  const std::vector<size_t> columns =
      table.Columns({"time|timestamp|t|frame", "point_id|id|point", "x", "y", "z", "u", "v"});
  std::optional<size_t> sigma = table.FindColumn("sigma");
  if (!table.FindColumn("u") && table.Rows()[0].fields.size() == columns.size() + 1)
    sigma = columns.size();

  std::vector<MatchedFrame> frames;
  // Ids may be any text.
  std::unordered_map<std::string, std::int64_t> ids;
  size_t untimed = 0;
  for (const TextRow& row : table.Rows()) {
    if (TextTable::IsBlank(row, columns[0])) {
      ++untimed;
      continue;
    }
    const double time = table.Finite(row, columns[0]);
    if (!frames.empty() && time < frames.back().time) {
      table.Fail(row, fmt::format("time runs backwards, from {} to {}; sort the rows by time",
                                  frames.back().time, time));
    }
    if (frames.empty() || time > frames.back().time) frames.push_back({time, {}});
    CheckFrameCount(frames.size(), path, "frames");
    if (row.fields.size() == 1) continue;  // A frame in which nothing was seen.

    const auto at = [&](int i) {
      return TextTable::IsBlank(row, columns[i]) ? NAN : table.Number(row, columns[i]);
    };
    Correspondence match{.point = {at(2), at(3), at(4)}, .pixel = {at(5), at(6)}};
    const std::string id = TextTable::IsBlank(row, columns[1]) ? "" : table.Field(row, columns[1]);
    if (!id.empty() && !id.starts_with('-'))
      match.point_id = ids.emplace(id, ids.size()).first->second;
    if (sigma && *sigma < row.fields.size() && !TextTable::IsBlank(row, *sigma))
      match.sigma = table.Number(row, *sigma);
    if (match.sigma <= 0) table.Fail(row, "sigma must be positive");
    frames.back().matches.push_back(match);
  }
  if (frames.empty()) throw FileError(path, "no row has a time");
  // Such rows are in no frame, and need only be counted among the skipped.
  std::vector<Correspondence>& last = frames.back().matches;
  last.insert(last.end(), untimed, {.point = {NAN, NAN, NAN}, .pixel = {NAN, NAN}});
  return frames;
}

std::vector<Correspondence> ParseCorners(std::string_view bytes, const Path& path) {
  const TextTable table(bytes, path);
  const std::vector<size_t> columns = table.Columns({"x", "y", "z", "u", "v"});
  std::vector<Correspondence> corners;
  for (const TextRow& row : table.Rows()) {
    if (!table.FindColumn("u") && row.fields.size() != columns.size()) {
      table.Fail(row, fmt::format("expected x y z u v, but found {} values", row.fields.size()));
    }
    const auto at = [&](int i) { return table.Finite(row, columns[i]); };
    corners.push_back({.point = {at(0), at(1), at(2)}, .pixel = {at(3), at(4)}});
  }
  return corners;
}

}  // namespace ekfsfm
