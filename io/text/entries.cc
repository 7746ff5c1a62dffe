#include "io/text/entries.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

std::string WithBlanksFor(std::string_view marks, std::string text) {
  std::replace_if(
      text.begin(), text.end(),
      [&](char letter) { return marks.find(letter) != std::string_view::npos; }, ' ');
  return text;
}

// A comma is a decimal mark where the word is one number with it. "640x480" is two.
std::vector<std::string> SplitValues(const std::string& text) {
  std::vector<std::string> values;
  for (std::string word : SplitWords(WithBlanksFor("[](){};\"'\n", text))) {
    if (word.ends_with(',')) word.pop_back();
    const std::vector<std::string> parts = SplitWords(WithBlanksFor(",xX", word));
    if (ParseNumber(word)) {
      values.push_back(word);
    } else if (parts.size() > 1 && std::all_of(parts.begin(), parts.end(), ParseNumber)) {
      values.insert(values.end(), parts.begin(), parts.end());
    } else {
      for (std::string& part : SplitWords(WithBlanksFor(",", word)))
        values.push_back(std::move(part));
    }
  }
  return values;
}

bool HoldsKeys(const Json& node) {
  return node.is_object() || (node.is_array() && std::any_of(node.begin(), node.end(), HoldsKeys));
}

void CollectWords(const Json& node, std::vector<std::string>& words) {
  if (node.is_array()) {
    for (const Json& item : node) CollectWords(item, words);
  } else if (node.is_string()) {
    for (std::string& word : SplitValues(node.get<std::string>())) words.push_back(std::move(word));
  } else if (!node.is_null()) {
    words.push_back(node.dump());
  }
}

void CollectEntries(const Json& node, const std::vector<std::string>& keys,
                    std::vector<Entry>& entries) {
  const Json& values = node.contains("data") && !HoldsKeys(node["data"]) ? node["data"] : node;
  if (!HoldsKeys(values)) {
    if (!keys.empty()) CollectWords(values, entries.emplace_back(Entry{keys, {}}).words);
    return;
  }
  for (const auto& [key, child] : node.items()) {
    std::vector<std::string> deeper = keys;
    for (size_t start = 0; start <= key.size(); start += deeper.back().size() + 1)
      deeper.push_back(key.substr(start, key.find('.', start) - start));
    CollectEntries(child, deeper, entries);
  }
}

// What Python prints round an array.
bool IsDecoration(const std::string& word) {
  return word == "array" || word == "dtype" || word == "..." || word.starts_with("np.") ||
         word.starts_with("numpy.") || word.starts_with("float");
}

}  // namespace

std::string Entry::Title() const { return fmt::to_string(fmt::join(keys, ".")); }

std::vector<double> Entry::Numbers(const Path& path) const {
  std::vector<double> numbers;
  for (const std::string& word : words) {
    numbers.push_back(ParseNumber(word).value_or(NAN));
    if (!std::isfinite(numbers.back()))
      throw FileError(path,
                      fmt::format("{}: '{}' is not a finite number", Title(), word.substr(0, 40)));
  }
  return numbers;
}

double Entry::Number(const Path& path) const {
  const std::vector<double> numbers = Numbers(path);
  if (numbers.size() != 1)
    throw FileError(path,
                    fmt::format("{}: expected one number, but found {}", Title(), numbers.size()));
  return numbers[0];
}

std::vector<Entry> EntriesOf(const Json& document) {
  std::vector<Entry> entries;
  CollectEntries(document, {}, entries);
  return entries;
}

std::vector<Entry> PrintedEntries(const std::string& text) {
  std::vector<Entry> entries;
  for (std::string_view line : SplitLines(text)) {
    line = line.substr(0, std::min({line.find('#'), line.find('%'), line.find("//")}));
    bool is_in_label = false;
    for (const std::string& word : SplitValues(WithBlanksFor(":=", std::string(line)))) {
      if (IsDecoration(ToLower(word))) continue;
      // A length is no number of pixels, and a lens model is a value too.
      const bool is_value = ParseNumber(word) || (word == "mm" && !is_in_label) ||
                            (is_in_label && ToLower(entries.back().keys[0]).ends_with("model"));
      if (is_value) {
        if (entries.empty()) entries.push_back({{"the first numbers"}, {}});
        entries.back().words.push_back(word);
      } else if (is_in_label) {
        entries.back().keys[0] += ' ' + word;
      } else {
        entries.push_back({{word}, {}});
      }
      is_in_label = !is_value;
    }
  }
  std::erase_if(entries, [](const Entry& entry) { return entry.words.empty(); });
  return entries;
}

std::string PlainKey(std::string_view key) {
  std::string plain = ToLower(std::string(key.substr(0, key.find_first_of("[("))));
  std::erase_if(plain, [](unsigned char letter) { return std::isalnum(letter) == 0; });
  return plain;
}

}  // namespace ekfsfm
