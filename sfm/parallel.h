#pragma once

#include <cstddef>
#include <functional>

namespace ekfsfm {

// How many threads the caller's limits allow.
int AvailableThreads();

// Splits [0, size) into `parts` ranges and runs them on the free cores. The split does not depend
// on the number of threads, so neither does a result that is summed in order of `part`.
void ForEachPart(size_t size, size_t parts,
                 const std::function<void(size_t part, size_t begin, size_t end)>& work);

// For independent items that each take about a microsecond or more.
template <typename Work>
void ForEachIndex(size_t size, const Work& work, size_t items_per_part = 256) {
  ForEachPart(size, (size + items_per_part - 1) / items_per_part,
              [&](size_t /*part*/, size_t begin, size_t end) {
                for (size_t i = begin; i < end; ++i) work(i);
              });
}

}  // namespace ekfsfm
