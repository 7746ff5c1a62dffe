#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace ekfsfm {

// A sequence that grows a page at a time, so that it never needs twice its memory. Unlike a
// std::deque of large items, it finds one by a shift and a mask.
template <typename Item>
class PagedVector {
 public:
  // NOLINTBEGIN(readability-identifier-naming): as the standard containers have them.
  [[nodiscard]] size_t size() const {
    return pages_.empty() ? 0 : (pages_.size() - 1) * kPage + pages_.back().size();
  }
  [[nodiscard]] bool empty() const { return pages_.empty(); }

  Item& emplace_back(Item item = {}) {
    if (pages_.empty() || pages_.back().size() == kPage) pages_.emplace_back().reserve(kPage);
    return pages_.back().emplace_back(std::move(item));
  }
  // NOLINTEND(readability-identifier-naming)

  // Keeps the first so many, of at least as many.
  void Truncate(size_t count) {
    pages_.resize((count + kPage - 1) / kPage);
    if (count % kPage != 0) pages_.back().resize(count % kPage);
  }

  Item& operator[](size_t index) { return pages_[index / kPage][index % kPage]; }
  const Item& operator[](size_t index) const { return pages_[index / kPage][index % kPage]; }

 private:
  static constexpr size_t kPage = 512;

  std::vector<std::vector<Item>> pages_;
};

}  // namespace ekfsfm
