#include "tools/benchmarks/allocations.h"

#include <atomic>

namespace {

std::atomic<size_t> allocations = 0;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): glibc's names.
extern "C" void* __libc_malloc(size_t size);

extern "C" void* malloc(size_t size) noexcept {
  allocations.fetch_add(1, std::memory_order_relaxed);
  return __libc_malloc(size);
}
// NOLINTEND(readability-identifier-naming)

size_t ekfsfm::AllocationCount() { return allocations; }
