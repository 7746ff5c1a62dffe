#include "sfm/parallel.h"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

namespace ekfsfm {

int AvailableThreads() {
  const size_t allowed =
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return static_cast<int>(std::min<size_t>(allowed, tbb::this_task_arena::max_concurrency()));
}

void ForEachPart(size_t size, size_t parts,
                 const std::function<void(size_t part, size_t begin, size_t end)>& work) {
  // Isolated, so that the waiting thread does not pick up a whole image to decode.
  tbb::this_task_arena::isolate([&] {
    tbb::parallel_for(
        size_t{0}, parts,
        [&](size_t part) { work(part, size * part / parts, size * (part + 1) / parts); },
        tbb::simple_partitioner());
  });
}

}  // namespace ekfsfm
