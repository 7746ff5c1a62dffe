#include "sfm/util/parallel.h"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <vector>

#ifdef EKFSFM_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#endif

namespace ekfsfm {
namespace {

// An order between threads that oneTBB guarantees. ThreadSanitizer cannot see inside the system's
// oneTBB, so this file is built without it and tells it of exactly those orders.
class Handover {
 public:
#ifdef EKFSFM_THREAD_SANITIZER
  void Give() { __tsan_release(this); }
  void Take() { __tsan_acquire(this); }
#else
  void Give() {}
  void Take() {}
#endif
};

// A scope that comes after all that was given to `from`, and before all that takes from `to`.
class Between {
 public:
  Between(Handover& from, Handover& to) : to_(to) { from.Take(); }
  Between(const Between&) = delete;
  Between& operator=(const Between&) = delete;
  ~Between() { to_.Give(); }

 private:
  Handover& to_;
};

// The scope of a caller that waits for its tasks.
class ForkAndJoin {
 public:
  ForkAndJoin() { fork_.Give(); }
  ForkAndJoin(const ForkAndJoin&) = delete;
  ForkAndJoin& operator=(const ForkAndJoin&) = delete;
  ~ForkAndJoin() { join_.Take(); }

  Between Task() { return {fork_, join_}; }

 private:
  Handover fork_;
  Handover join_;
};

}  // namespace

int AvailableThreads() {
  const size_t allowed =
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return static_cast<int>(std::min<size_t>(allowed, tbb::this_task_arena::max_concurrency()));
}

void WithThreads(int threads, const std::function<void()>& work) {
  if (threads <= 0 || threads >= AvailableThreads()) return work();
  tbb::task_arena(threads).execute(work);
}

void ForEachPart(size_t size, size_t parts,
                 const std::function<void(size_t part, size_t begin, size_t end)>& work) {
  ForkAndJoin scope;
  const auto run_part = [&](size_t part) {
    const Between task = scope.Task();
    work(part, size * part / parts, size * (part + 1) / parts);
  };
  // Of its own, so that a failure elsewhere cannot cancel parts whose results the caller will read.
  tbb::task_group_context context(tbb::task_group_context::isolated);
  // Isolated, so that the waiting thread does not pick up a whole image to decode.
  tbb::this_task_arena::isolate(
      [&] { tbb::parallel_for(size_t{0}, parts, run_part, tbb::simple_partitioner(), context); });
}

void RunStream(size_t slots, const StreamStages& stages) {
  std::vector<Handover> in_slot(slots);
  Handover reading;
  Handover consuming;
  size_t items = 0;
  ForkAndJoin scope;
  const auto run = [&](const auto& stage, size_t slot) {
    const Between task = scope.Task();
    const Between item(in_slot[slot], in_slot[slot]);
    return stage(slot);
  };
  const auto read = [&](tbb::flow_control& control) {
    const Between turn(reading, reading);
    // At most `slots` items are under way and they leave in order, so this one is free.
    const size_t slot = items++ % slots;
    if (!run(stages.read, slot)) control.stop();
    return slot;
  };
  const auto prepare = [&](size_t slot) {
    run(stages.prepare, slot);
    return slot;
  };
  const auto consume = [&](size_t slot) {
    const Between turn(consuming, consuming);
    run(stages.consume, slot);
  };
  constexpr tbb::filter_mode kInOrder = tbb::filter_mode::serial_in_order;
  tbb::parallel_pipeline(slots,
                         tbb::make_filter<void, size_t>(kInOrder, read) &
                             tbb::make_filter<size_t, size_t>(tbb::filter_mode::parallel, prepare) &
                             tbb::make_filter<size_t, void>(kInOrder, consume));
}

}  // namespace ekfsfm
