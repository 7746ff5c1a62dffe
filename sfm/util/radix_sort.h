#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace ekfsfm {

// Keys that are in the order of the numbers.
inline std::uint32_t SortKey(float number) {
  constexpr std::uint32_t kSign = 1U << 31;
  const auto bits = std::bit_cast<std::uint32_t>(number);
  return (bits & kSign) != 0 ? ~bits : bits | kSign;
}

// The indices below `count`, by their 32-bit keys, and in their own order where those are equal.
// On thousands of unordered keys, comparing them would take several times as long.
template <typename KeyOf>
std::vector<int> AscendingOrder(std::size_t count, const KeyOf& key_of) {
  std::vector<std::pair<std::uint32_t, int>> items(count);
  std::array<std::array<int, 256>, 4> starts = {};
  for (int i = 0; i < std::ssize(items); ++i) {
    items[i] = {key_of(i), i};
    for (int byte = 0; byte < 4; ++byte) ++starts[byte][items[i].first >> 8 * byte & 255];
  }
  std::vector<std::pair<std::uint32_t, int>> sorted(count);
  for (int byte = 0; byte < 4; ++byte) {
    int before = 0;
    for (int& start : starts[byte]) before += std::exchange(start, before);
    for (const auto& item : items) sorted[starts[byte][item.first >> 8 * byte & 255]++] = item;
    items.swap(sorted);
  }
  std::vector<int> order(count);
  for (std::size_t i = 0; i < count; ++i) order[i] = items[i].second;
  return order;
}

}  // namespace ekfsfm
