#include "io/world/picks_file.h"

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <vector>

#include "io/base/file.h"
#include "io/text/text_table.h"

namespace ekfsfm {

Picks ParsePicks(std::string_view bytes, const Path& path) {
  const TextTable table(bytes, path, [](const std::vector<std::string>& fields) {
    return fields.size() > 1 && ParseNumber(fields[1]);
  });
  Picks picks;
  for (const TextRow& row : table.Rows()) {
    const std::string kind = ToLower(row.fields[0]);
    const std::vector<double> numbers = table.FiniteFrom(row, 1);
    const auto point = [&](size_t i) { return Eigen::Vector3d(&numbers[3 * i]); };
    const auto require = [&](bool holds, const char* what) {
      if (!holds) table.Fail(row, fmt::format("'{}' takes {}", kind, what));
    };
    if (kind == "distance") {
      require(numbers.size() == 7 && numbers[6] > 0, "two points and the metres between them");
      picks.distances.push_back({{point(0), point(1)}, numbers[6]});
    } else if (kind == "floor") {
      require(!numbers.empty() && numbers.size() % 3 == 0, "points of three numbers each");
      for (size_t i = 0; i < numbers.size() / 3; ++i) picks.floor.push_back(point(i));
    } else if (kind == "origin") {
      require(numbers.size() == 3 && !picks.origin, "one point, once");
      picks.origin = point(0);
    } else if (kind == "direction") {
      require(numbers.size() == 6 && !picks.direction, "two points, once");
      picks.direction = {point(0), point(1)};
    } else {
      table.Fail(row, fmt::format("'{}' is not distance, floor, origin or direction",
                                  row.fields[0].substr(0, 40)));
    }
  }
  if (!picks.floor.empty() && picks.floor.size() < 3)
    throw FileError(path, "the floor takes three points or more");
  return picks;
}

}  // namespace ekfsfm
