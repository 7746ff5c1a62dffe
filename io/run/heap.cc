#include "io/run/heap.h"

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace ekfsfm {

// It keeps twice the largest block that has been freed. Unlike mallopt(), raising that leaves the
// program's own settings alone.
void KeepFreeMemory() {
#ifdef __GLIBC__
  constexpr size_t kLargeFrame = size_t{16} << 20;
  void* volatile untouched = std::malloc(kLargeFrame);
  std::free(untouched);
#endif
}

void ReturnFreeMemory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace ekfsfm
