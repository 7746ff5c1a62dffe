#include "io/frames/natural_order.h"

#include <algorithm>
#include <charconv>
#include <numeric>

#include "io/base/file.h"

namespace ekfsfm {
namespace {

constexpr const char* kDigits = "0123456789";

size_t EndOfDigits(const std::string& name, size_t at) {
  return std::min(name.find_first_not_of(kDigits, at), name.size());
}

// The digits after the point of a number that ends at `end`.
std::string FractionAt(const std::string& name, size_t end) {
  if (end == name.size() || name[end] != '.') return "";
  return name.substr(end + 1, EndOfDigits(name, end + 1) - end - 1);
}

// Each number gets its length in front, so that plain comparison orders by value.
std::string SortKey(const std::string& name, bool has_decimals) {
  std::string key;
  for (size_t at = 0; at < name.size();) {
    const size_t end = EndOfDigits(name, at);
    if (end == at) {
      key += ToLower(name.substr(at++, 1));
      continue;
    }
    const size_t first = std::min(name.find_first_not_of('0', at), end);
    const std::string fraction = has_decimals ? FractionAt(name, end) : "";
    key.append(1, '0').append(1, static_cast<char>(end - first)).append(name, first, end - first);
    key.append(fraction).push_back('\1');
    at = end + (fraction.empty() ? 0 : 1 + fraction.size());
  }
  return key;
}

// "1.10" follows "1.9" where the second number is a counter. Only a counter ends in a needless
// zero, and only a fraction starts with one. With a fixed number of digits, both sort alike.
bool HaveDecimals(const std::vector<std::string>& names) {
  bool ends_in_zero = false;
  for (const std::string& name : names) {
    for (size_t at = name.find_first_of(kDigits); at < name.size();
         at = name.find_first_of(kDigits, at)) {
      at = EndOfDigits(name, at);
      const std::string fraction = FractionAt(name, at);
      if (fraction.size() < 2) continue;
      if (fraction.starts_with('0')) return true;
      ends_in_zero |= fraction.ends_with('0');
    }
  }
  return !ends_in_zero;
}

}  // namespace

std::vector<size_t> NaturalOrder(const std::vector<std::string>& names) {
  const bool has_decimals = HaveDecimals(names);
  std::vector<std::string> keys(names.size());
  for (size_t i = 0; i < names.size(); ++i) keys[i] = SortKey(names[i], has_decimals);
  std::vector<size_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](size_t a, size_t b) {
    return std::tie(keys[a], names[a]) < std::tie(keys[b], names[b]);
  });
  return order;
}

void SortNaturally(std::vector<std::string>& names) {
  std::vector<std::string> sorted;
  for (const size_t i : NaturalOrder(names)) sorted.push_back(std::move(names[i]));
  names = std::move(sorted);
}

std::string FrameStem(const std::string& name) {
  std::string stem = name.substr(name.find_last_of("/\\") + 1);
  // A name may come without its suffix, and end in a fraction.
  if (const size_t dot = stem.rfind('.');
      dot != std::string::npos && EndOfDigits(stem, dot + 1) < stem.size())
    stem.resize(dot);
  for (const std::string_view kind : {".color", ".pose"}) {
    if (stem.ends_with(kind)) stem.resize(stem.size() - kind.size());
  }
  return stem;
}

std::optional<int> NumberInName(const std::string& name) {
  const std::string stem = Path(name).stem().string();
  int number = 0;
  const auto parsed = std::from_chars(stem.data() + (stem.find_last_not_of(kDigits) + 1),
                                      stem.data() + stem.size(), number);
  return parsed.ec == std::errc() ? std::optional(number) : std::nullopt;
}

}  // namespace ekfsfm
