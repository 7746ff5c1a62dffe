#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>

namespace ekfsfm {

// All the threading of the project is here, and none of it lets timing change a result.

// How many threads the caller's limits allow.
int AvailableThreads();

// Runs `work` with at most that many threads for all that it calls here. Zero sets no limit.
void WithThreads(int threads, const std::function<void()>& work);

// The fewest parts that hold so many items. At least one.
constexpr size_t PartCount(size_t items, size_t items_per_part) {
  return std::max<size_t>(1, (items + items_per_part - 1) / items_per_part);
}

// Splits [0, size) into `parts` ranges and runs them on the free cores. The split does not depend
// on the number of threads, so neither does a result that is summed in order of `part`.
void ForEachPart(size_t size, size_t parts,
                 const std::function<void(size_t part, size_t begin, size_t end)>& work);

// For independent items that each take about a microsecond or more.
template <typename Work>
void ForEachIndex(size_t size, const Work& work, size_t items_per_part = 256) {
  ForEachPart(size, PartCount(size, items_per_part),
              [&](size_t /*part*/, size_t begin, size_t end) {
                for (size_t i = begin; i < end; ++i) work(i);
              });
}

inline void RunBoth(const std::function<void()>& one, const std::function<void()>& other) {
  ForEachIndex(
      2, [&](size_t i) { (i == 0 ? one : other)(); }, 1);
}

// Three stages that overlap on a stream of items. Each item keeps one of the caller's slots from
// its first stage to the end of its last.
struct StreamStages {
  // One item at a time, in order. False at the end of the stream.
  std::function<bool(size_t slot)> read;
  // Several at a time.
  std::function<void(size_t slot)> prepare;
  // One at a time, in order.
  std::function<void(size_t slot)> consume;
};

// If a stage throws, this does, once the stages under way have ended.
void RunStream(size_t slots, const StreamStages& stages);

}  // namespace ekfsfm
