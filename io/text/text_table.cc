#include "io/text/text_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "io/text/encoding.h"
#include "io/text/entries.h"

namespace ekfsfm {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

bool IsNumeric(const std::string& field) { return ParseNumber(field).has_value(); }

std::vector<std::string> SplitAt(std::string_view line, char delimiter) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (size_t i = 0; i < line.size(); ++i) {
    const char letter = line[i];
    // Within a field, as after seconds of arc, it opens nothing.
    if (quoted && line.substr(i, 2) == "\"\"") {
      fields.back() += line[i++];
    } else if (letter == '"' && (quoted || Trim(fields.back()).empty())) {
      quoted = !quoted;
    } else if (letter == delimiter && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += letter;
    }
  }
  for (std::string& field : fields) field = std::string(Trim(field));
  return fields;
}

std::vector<std::string> WithoutEmptyEnd(std::vector<std::string> fields) {
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

std::vector<std::string> SplitFields(std::string_view line) {
  if (!line.empty() && line.find(';') == line.size() - 1) line.remove_suffix(1);
  for (const char delimiter : {';', '|'}) {
    if (line.find(delimiter) != kNowhere) return SplitAt(line, delimiter);
  }
  std::vector<std::string> words = SplitWords(line);
  // Commas part the fields unless each one is the decimal mark of a number that blanks set apart.
  const auto comma_is_decimal = [](const std::string& word) {
    return word.find(',') == kNowhere || (word.back() != ',' && word[0] != ',' && IsNumeric(word));
  };
  if (line.find(',') != kNowhere &&
      (words.size() < 2 || !std::ranges::all_of(words, comma_is_decimal))) {
    return SplitAt(line, ',');
  }
  if (line.find('"') != kNowhere) {
    words = SplitAt(line, line.find('\t') != kNowhere ? '\t' : ' ');
    std::erase(words, "");
  }
  return words;
}

// Such a cell stands for a missing number, and must not hide its row as a comment.
bool StartsWithSpreadsheetError(std::string_view text) {
  constexpr std::array kErrors = {"#DIV/0!", "#N/A",   "#VALUE!", "#REF!",
                                  "#NUM!",   "#NAME?", "#NULL!"};
  return std::ranges::any_of(kErrors, [&](const char* error) { return text.starts_with(error); });
}

size_t CommentStart(std::string_view line) {
  if (line.starts_with("\"#") && !StartsWithSpreadsheetError(line.substr(1))) return 0;
  for (size_t i = 0; i < line.size(); ++i) {
    const bool mark = (line[i] == '#' && !StartsWithSpreadsheetError(line.substr(i))) ||
                      line[i] == '%' || line.substr(i, 2) == "//";
    if (mark && (i == 0 || line[i - 1] == ' ' || line[i - 1] == '\t')) return i;
  }
  return kNowhere;
}

// Whether a bracket opens numbers, as against a unit in a header.
bool OpensMatrix(std::string_view line) {
  const size_t bracket = line.find('[');
  if (bracket == kNowhere) return false;
  const std::string_view rest = Trim(line.substr(bracket + 1));
  return rest.empty() || (std::string_view("[0123456789+-.").find(rest[0]) != kNowhere &&
                          rest.find_first_of(" \t,;[") < rest.find(']'));
}

// Rewrites bracketed matrices as plain rows, line by line.
class BracketReader {
 public:
  [[nodiscard]] bool IsInside() const { return depth_ > 0; }

  // The rows that this line completes.
  std::vector<std::string> Read(std::string_view line) {
    std::vector<std::string> rows;
    const bool continued = line.ends_with("...");
    if (continued) line.remove_suffix(3);
    for (const char letter : line) {
      if (letter == '[') {
        ++depth_;
      } else if (depth_ > 0 && (letter == ']' || letter == ';')) {
        rows.push_back(std::exchange(row_, ""));
        if (letter == ']') --depth_;
      } else if (depth_ > 0) {
        row_ += letter == ',' ? ' ' : letter;
      }
    }
    row_ += ' ';
    // NumPy wraps a long row inside its own brackets. MATLAB ends a row with the line.
    if (depth_ == 1 && !continued) rows.push_back(std::exchange(row_, ""));
    return rows;
  }

 private:
  int depth_ = 0;
  std::string row_;
};

bool MarksMissing(const std::string& field) {
  const std::string mark = ToLower(field);
  return mark.empty() || mark == "na" || mark == "n/a" || mark == "null" || mark == "none" ||
         StartsWithSpreadsheetError(field);
}

// Such as "s, m, m, m" under the header.
bool IsRowOfUnits(const std::vector<std::string>& titles) {
  constexpr std::array kUnits = {"",   "s",  "ms",  "us",  "ns",   "m",    "cm",  "mm",
                                 "ft", "px", "deg", "rad", "degs", "rads", "ms2", "g"};
  return 2 * std::ranges::count_if(titles,
                                   [&](const std::string& title) {
                                     return std::ranges::find(kUnits, PlainKey(title)) !=
                                            kUnits.end();
                                   }) >
         std::ssize(titles);
}

std::optional<double> TicksPerSecond(const std::vector<std::string>& titles) {
  for (const auto& [unit, ticks] : {std::pair("ns", 1e9),
                                    {"nanosec", 1e9},
                                    {"nanosecond", 1e9},
                                    {"nanoseconds", 1e9},
                                    {"us", 1e6},
                                    {"\u00B5s", 1e6},
                                    {"microsecond", 1e6},
                                    {"microseconds", 1e6},
                                    {"ms", 1e3},
                                    {"millisecond", 1e3},
                                    {"milliseconds", 1e3}}) {
    for (const std::string& title : titles) {
      const std::string lower = ToLower(title);
      // A unit that blanks set apart is a title by itself.
      const bool may_be_time = lower.find("time") != kNowhere || lower.find("stamp") != kNowhere ||
                               lower.find_first_of("[(_ ") == 1 || &title == titles.data() + 1;
      if (may_be_time &&
          (lower.ends_with(fmt::format("[{}]", unit)) ||
           lower.ends_with(fmt::format("({})", unit)) || lower.ends_with(fmt::format("_{}", unit))))
        return ticks;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> ParseNumber(std::string_view field) {
  field = Trim(field);
  if (field.starts_with('+') || field.starts_with('\'')) field.remove_prefix(1);
  std::string with_point;
  if (const size_t comma = field.find(','); comma != kNowhere) {
    with_point = field;
    with_point[comma] = '.';
    field = with_point;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), value);
  if (error != std::errc() || end != field.data() + field.size()) return std::nullopt;
  return value;
}

double EpochSeconds(double time) {
  constexpr double kBeyondAnyDate = 1e11;
  for (const double ticks : {1e9, 1e6, 1e3}) {
    if (time >= kBeyondAnyDate * ticks / 1e3) return time / ticks;
  }
  return time;
}

TextTable::TextTable(std::string_view bytes, Path path, RowTest is_data)
    : path_(std::move(path)), is_data_(is_data) {
  const std::string text = DecodeText(bytes, path_);
  BracketReader brackets;
  int number = 0;
  for (std::string_view line : SplitLines(text)) {
    ++number;
    if (const size_t comment = CommentStart(Trim(line)); comment != kNowhere) {
      line = Trim(line);
      if (comment == 0 && rows_.empty())
        AddHeading(line.substr(std::min(line.size(), line.find_first_not_of("#%/ "))));
      line = Trim(line.substr(0, comment));
    }
    if (brackets.IsInside() || OpensMatrix(line)) {
      for (const std::string& row : brackets.Read(Trim(line))) AddLine(number, Trim(row));
    } else {
      AddLine(number, line);
    }
  }
  if (brackets.IsInside()) throw FileError(path_, "a bracket is never closed");
  if (rows_.empty())
    throw FileError(path_,
                    text.empty() ? "the file is empty" : "the file holds no rows of numbers");
  ChooseHeader();
}

void TextTable::AddHeading(std::string_view line) {
  const bool is_delimited = line.find_first_of(",;|") != kNowhere;
  headings_.push_back({WithoutEmptyEnd(SplitFields(Trim(line))), is_delimited});
  // Between tabs, a title may have blanks in it.
  if (is_delimited || Trim(line).find('\t') == kNowhere) return;
  std::vector<std::string> cells = SplitAt(line, '\t');
  std::erase(cells, "");
  headings_.push_back({std::move(cells), true});
}

void TextTable::ChooseHeader() {
  const TextRow& first = rows_[0];
  for (const Heading& heading : headings_) {
    std::vector<std::string> titles;
    for (const std::string& title : heading.titles) {
      // A unit that blanks set apart is no column.
      if (heading.titles.size() > first.width && PlainKey(title).empty()) {
        if (!titles.empty()) titles.back() += ' ' + title;
      } else {
        titles.push_back(title);
      }
    }
    std::vector<std::string> keys(titles.size());
    std::transform(titles.begin(), titles.end(), keys.begin(), PlainKey);
    if (!header_.empty() && IsRowOfUnits(heading.titles)) {
      const std::vector<std::string>& units = heading.titles;
      if (!ticks_per_second_) ticks_per_second_ = TicksPerSecond({"time_" + units[0], units[0]});
      for (size_t i = 0; units.size() <= header_.size() && i < units.size(); ++i)
        chosen_.titles[i] += " (" + units[i] + ')';
      continue;
    }
    const bool may_lack_last = &heading == &headings_.back() && header_.empty();
    if (keys.size() < first.fields.size() || keys.size() > first.width + (may_lack_last ? 1 : 0))
      continue;
    header_ = keys;
    chosen_ = {titles, heading.is_delimited};
    ticks_per_second_ = TicksPerSecond(heading.titles);
  }
}

void TextTable::AddLine(int number, std::string_view line) {
  std::vector<std::string> cells = SplitFields(Trim(line));
  // Several tabs may only align a column. They part the cells if that fills the row exactly.
  const size_t above = headings_.empty() ? 0 : headings_.back().titles.size();
  const size_t usual = rows_.empty() ? above : rows_[0].width;
  if (cells.size() != usual && usual > 1 &&
      1 + std::ranges::count(line, '\t') == static_cast<std::ptrdiff_t>(usual))
    cells = SplitAt(line, '\t');
  std::vector<std::string> fields = WithoutEmptyEnd(cells);
  if (fields.empty()) return;
  if (rows_.empty() &&
      2 * std::ranges::count_if(fields, IsNumeric) <
          std::ssize(fields) - std::ranges::count_if(fields, MarksMissing) &&
      !(is_data_ != nullptr && is_data_(fields))) {
    AddHeading(line);
  } else if (headings_.empty() || fields != headings_.back().titles) {
    // That leaves out the header where joined files repeat it.
    rows_.push_back({number, std::move(fields), cells.size()});
  }
}

std::string TextTable::UnitOf(size_t column) const {
  if (column >= header_.size()) return "";
  const std::string& title = chosen_.titles[column];
  std::string unit = ToLower(title.substr(std::min(title.size(), title.find_first_of("[("))));
  std::erase_if(unit,
                [](char letter) { return std::string_view("[]() ").find(letter) != kNowhere; });
  return unit == "-" ? "" : unit;
}

std::optional<size_t> TextTable::FindMessageStamp() const {
  for (size_t i = 0; i < header_.size(); ++i) {
    const std::string& key = header_[i];
    if (!key.ends_with("headerstamp") && !key.ends_with("stampsec") && !key.ends_with("stampsecs"))
      continue;
    // A driver may leave it at zero.
    const TextRow& row = rows_[rows_.size() / 2];
    if (i < row.fields.size() && ParseNumber(row.fields[i]) != 0.0) return i;
  }
  return std::nullopt;
}

bool TextTable::IsBlank(const TextRow& row, size_t column) {
  return column < row.fields.size() ? MarksMissing(row.fields[column]) : column < row.width;
}

double TextTable::Seconds(const TextRow& row, size_t column) const {
  const double time = Finite(row, column);
  const std::string_view next =
      column + 1 < header_.size() ? header_[column + 1] : std::string_view();
  if (next.ends_with("nsec") || next.ends_with("nsecs") || next.ends_with("nanosec"))
    return time + Finite(row, column + 1) / 1e9;
  return ticks_per_second_ ? time / *ticks_per_second_ : EpochSeconds(time);
}

std::optional<size_t> TextTable::FindColumn(std::string_view names) const {
  for (const std::string& name : SplitAt(names, '|')) {
    const auto found = std::ranges::find(header_, PlainKey(name));
    if (found != header_.end()) return found - header_.begin();
  }
  return std::nullopt;
}

std::vector<size_t> TextTable::Columns(const std::vector<std::string_view>& names) const {
  std::vector<size_t> columns;
  std::string_view missing;
  size_t named = 0;
  bool in_order = true;
  for (const std::string_view name : names) {
    const std::optional<size_t> column = FindColumn(name);
    if (column)
      ++named;
    else
      missing = name;
    in_order &= !column || *column == columns.size();
    columns.push_back(column.value_or(columns.size()));
  }
  if (named < names.size() && !in_order) {
    throw FileError(
        path_, fmt::format("the header has no column '{}'", missing.substr(0, missing.find('|'))));
  }
  return columns;
}

void TextTable::Fail(const TextRow& row, const std::string& cause) const {
  throw FileError(path_, fmt::format("line {}: {}", row.line, cause));
}

const std::string& TextTable::Field(const TextRow& row, size_t column) const {
  if (column >= row.fields.size())
    Fail(row,
         fmt::format("expected at least {} values, but found {}", column + 1, row.fields.size()));
  return row.fields[column];
}

double TextTable::Number(const TextRow& row, size_t column) const {
  const std::optional<double> value = ParseNumber(Field(row, column));
  if (!value) Fail(row, fmt::format("'{}' is not a number", row.fields[column].substr(0, 40)));
  return *value;
}

double TextTable::Finite(const TextRow& row, size_t column) const {
  const double value = Number(row, column);
  if (!std::isfinite(value))
    Fail(row, fmt::format("'{}' is not a finite number", row.fields[column].substr(0, 40)));
  return value;
}

std::vector<double> TextTable::FiniteFrom(const TextRow& row, size_t first_column) const {
  std::vector<double> values;
  for (size_t column = first_column; column < row.fields.size(); ++column)
    values.push_back(Finite(row, column));
  return values;
}

}  // namespace ekfsfm
