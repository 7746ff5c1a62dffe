#include "io/frames/natural_order.h"

#include <charconv>

#include "io/file.h"

namespace ekfsfm {
namespace {

constexpr const char* kDigits = "0123456789";

// Each run of digits gets its length in front, so that plain comparison orders by value.
std::string SortKey(const std::string& name) {
  std::string key;
  for (size_t at = 0; at < name.size();) {
    const size_t end = std::min(name.find_first_not_of(kDigits, at), name.size());
    if (end == at) {
      key += ToLower(name.substr(at++, 1));
      continue;
    }
    const size_t first = std::min(name.find_first_not_of('0', at), end);
    key.append(1, '0').append(1, static_cast<char>(end - first)).append(name, first, end - first);
    at = end;
  }
  return key;
}

}  // namespace

bool NaturalLess(const std::string& a, const std::string& b) {
  const int order = SortKey(a).compare(SortKey(b));
  return order != 0 ? order < 0 : a < b;
}

std::optional<int> NumberInName(const std::string& name) {
  const std::string stem = Path(name).stem().string();
  int number = 0;
  const auto parsed = std::from_chars(stem.data() + (stem.find_last_not_of(kDigits) + 1),
                                      stem.data() + stem.size(), number);
  return parsed.ec == std::errc() ? std::optional(number) : std::nullopt;
}

}  // namespace ekfsfm
