#pragma once

#include <cstddef>

namespace ekfsfm {

// Calls of malloc so far, which operator new and Eigen both end in. Needs glibc.
size_t AllocationCount();

}  // namespace ekfsfm
