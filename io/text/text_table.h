#pragma once

#include <optional>
#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

// Also reads "nan", "inf", a leading plus and a decimal comma.
std::optional<double> ParseNumber(std::string_view field);

// For a time since 1970 in seconds, or in milli-, micro- or nanoseconds.
double EpochSeconds(double time);

struct TextRow {
  int line = 0;
  // Without the empty ones at the end, which `width` counts too.
  std::vector<std::string> fields;
  size_t width = 0;
};

// The one reader behind every text format. It accepts any encoding that DecodeText does; fields
// parted by blanks, commas or semicolons; decimal commas; quotes; comments after #, % or //; blank
// lines; titles and a header above the data; and matrices in MATLAB or NumPy brackets.
//
//   const TextTable table = TextTable::Read(path);
//   const auto columns = table.Columns({"time|t", "x"});
//   for (const TextRow& row : table.Rows()) Use(table.Finite(row, columns[1]));
class TextTable {
 public:
  // For rows that are data though they are mostly no plain numbers.
  using RowTest = bool (*)(const std::vector<std::string>& fields);
  // A line above the data.
  struct Heading {
    std::vector<std::string> titles = {};
    // By more than blanks, which also part the words of a remark.
    bool is_delimited = false;
  };

  static TextTable Read(const Path& path) { return {ReadFile(path), path}; }
  TextTable(std::string_view bytes, Path path, RowTest is_data = nullptr);

  // From the first row that is at least half numbers.
  [[nodiscard]] const std::vector<TextRow>& Rows() const { return rows_; }

  // Where the header puts each column, given as lower-case alternatives "a|b". Without a header
  // they are taken in this order. Throws if a header names some of them but not all.
  [[nodiscard]] std::vector<size_t> Columns(const std::vector<std::string_view>& names) const;
  [[nodiscard]] std::optional<size_t> FindColumn(std::string_view names) const;

  // Lower case, without units or punctuation: "Point ID" and "x [m]" are "pointid" and "x".
  [[nodiscard]] const std::vector<std::string>& Header() const { return header_; }

  // The header as it is spelt, and all the lines above the data.
  [[nodiscard]] const Heading& HeaderAsWritten() const { return chosen_; }
  [[nodiscard]] const std::vector<Heading>& Headings() const { return headings_; }
  // What the header has in brackets for it, in lower case and without blanks.
  [[nodiscard]] std::string UnitOf(size_t column) const;

  // In a table of ROS messages, when each was measured, as against when it was recorded.
  [[nodiscard]] std::optional<size_t> FindMessageStamp() const;

  // A time in seconds. Its unit is the header's. Failing that, a number too large for seconds
  // counts milli-, micro- or nanoseconds since 1970. ROS's nanoseconds in the next column count
  // too.
  [[nodiscard]] double Seconds(const TextRow& row, size_t column) const;

  // The cell is there, but empty or marked as missing, such as by "NA".
  [[nodiscard]] static bool IsBlank(const TextRow& row, size_t column);

  // These throw a FileError with the line.
  [[nodiscard]] const std::string& Field(const TextRow& row, size_t column) const;
  [[nodiscard]] double Number(const TextRow& row, size_t column) const;
  [[nodiscard]] double Finite(const TextRow& row, size_t column) const;
  [[nodiscard]] std::vector<double> FiniteFrom(const TextRow& row, size_t first_column) const;
  [[noreturn]] void Fail(const TextRow& row, const std::string& cause) const;

  [[nodiscard]] const Path& File() const { return path_; }

 private:
  void AddLine(int number, std::string_view line);
  void AddHeading(std::string_view line);
  void ChooseHeader();

  Path path_;
  RowTest is_data_;
  std::vector<TextRow> rows_;
  // Titles and comments above the data. The last that is as wide as the data is the header.
  std::vector<Heading> headings_;
  Heading chosen_;
  std::vector<std::string> header_;
  std::optional<double> ticks_per_second_;
};

}  // namespace ekfsfm
