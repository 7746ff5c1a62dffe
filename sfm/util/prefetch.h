#pragma once

#include <cstddef>

namespace ekfsfm {

// Asks for the cache lines of something that will soon be read.
template <typename Item>
[[gnu::always_inline]] inline void Prefetch(const Item* item) {
  constexpr std::size_t kLine = 64;
  const auto* bytes = reinterpret_cast<const char*>(item);
  __builtin_prefetch(bytes);
  for (std::size_t offset = kLine; offset < sizeof(Item); offset += kLine)
    __builtin_prefetch(bytes + offset);
  // GCC drops the calls of a function that does nothing but prefetch.
  asm volatile("");
}

}  // namespace ekfsfm
