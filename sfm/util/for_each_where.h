#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace ekfsfm {

// Visits the indices below `count` that are wanted, in order. For a cheap test that cannot be
// foreseen: many are made before each run of visits, without a branch and without a store whose
// address waits for the last. So a visit must not change what a later test says.
template <typename IsWanted, typename Visit>
void ForEachWhere(std::size_t count, const IsWanted& is_wanted, const Visit& visit) {
  constexpr std::size_t kRun = 64;
  for (std::size_t first = 0; first < count; first += kRun) {
    std::uint64_t wanted = 0;
    for (std::size_t i = std::min(count, first + kRun); i > first; --i)
      wanted = 2 * wanted + static_cast<std::uint64_t>(is_wanted(i - 1));
    for (; wanted != 0; wanted &= wanted - 1) visit(first + std::countr_zero(wanted));
  }
}

// As std::erase_if() with the opposite test, for one of that kind.
template <typename Item, typename IsWanted>
void KeepWhere(std::vector<Item>& items, const IsWanted& is_wanted) {
  std::size_t kept = 0;
  ForEachWhere(
      items.size(), [&](std::size_t i) { return is_wanted(items[i]); },
      [&](std::size_t i) { items[kept++] = items[i]; });
  items.resize(kept);
}

}  // namespace ekfsfm
