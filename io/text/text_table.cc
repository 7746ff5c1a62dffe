#include "io/text/text_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

bool IsNumeric(const std::string& field) { return ParseNumber(field).has_value(); }

std::vector<std::string> SplitAt(std::string_view line, char delimiter) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char letter : line) {
    if (letter == '"') {
      quoted = !quoted;
    } else if (letter == delimiter && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += letter;
    }
  }
  for (std::string& field : fields) field = std::string(Trim(field));
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

std::vector<std::string> SplitFields(std::string_view line) {
  if (line.ends_with(';')) line.remove_suffix(1);
  for (const char delimiter : {';', '|'}) {
    if (line.find(delimiter) != kNowhere) return SplitAt(line, delimiter);
  }
  std::vector<std::string> words = SplitWords(line);
  // Commas part the fields unless each one is the decimal mark of a number that blanks set apart.
  const auto comma_is_decimal = [](const std::string& word) {
    return word.find(',') == kNowhere || (word.back() != ',' && word[0] != ',' && IsNumeric(word));
  };
  if (line.find(',') != kNowhere &&
      (words.size() < 2 || !std::all_of(words.begin(), words.end(), comma_is_decimal))) {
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
  return std::any_of(kErrors.begin(), kErrors.end(),
                     [&](const char* error) { return text.starts_with(error); });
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

// "Point ID" and "x [m]" become "pointid" and "x".
std::string HeaderKey(const std::string& title) {
  std::string key = ToLower(title.substr(0, title.find_first_of("[(")));
  std::erase_if(key,
                [](char letter) { return std::string_view(" _-#.").find(letter) != kNowhere; });
  return key;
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

TextTable::TextTable(std::string_view bytes, Path path) : path_(std::move(path)) {
  const std::string text = DecodeText(bytes, path_);
  BracketReader brackets;
  int number = 0;
  for (std::string_view line : SplitLines(text)) {
    ++number;
    line = Trim(line);
    if (const size_t comment = CommentStart(line); comment != kNowhere) {
      if (comment == 0 && rows_.empty())
        headings_.push_back(
            SplitFields(line.substr(std::min(line.size(), line.find_first_not_of("#%/ ")))));
      line = Trim(line.substr(0, comment));
    }
    if (brackets.IsInside() || OpensMatrix(line)) {
      for (const std::string& row : brackets.Read(line)) AddLine(number, Trim(row));
    } else {
      AddLine(number, line);
    }
  }
  if (brackets.IsInside()) throw FileError(path_, "a bracket is never closed");
  if (rows_.empty())
    throw FileError(path_,
                    text.empty() ? "the file is empty" : "the file holds no rows of numbers");
  for (std::vector<std::string>& heading : headings_) {
    std::transform(heading.begin(), heading.end(), heading.begin(), HeaderKey);
    // A unit that blanks set apart is no column.
    if (heading.size() > rows_[0].fields.size()) std::erase(heading, "");
    if (heading.size() == rows_[0].fields.size() ||
        (&heading == &headings_.back() && header_.empty() &&
         heading.size() > rows_[0].fields.size() && heading.size() <= rows_[0].fields.size() + 1))
      header_ = heading;
  }
}

void TextTable::AddLine(int number, std::string_view line) {
  std::vector<std::string> fields = SplitFields(line);
  if (fields.empty()) return;
  if (rows_.empty() &&
      2 * std::count_if(fields.begin(), fields.end(), IsNumeric) < std::ssize(fields)) {
    headings_.push_back(std::move(fields));
  } else if (headings_.empty() || fields != headings_.back()) {  // Joined files repeat the header.
    rows_.push_back({number, std::move(fields)});
  }
}

std::optional<size_t> TextTable::FindColumn(std::string_view names) const {
  for (const std::string& name : SplitAt(names, '|')) {
    const auto found = std::find(header_.begin(), header_.end(), HeaderKey(name));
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
