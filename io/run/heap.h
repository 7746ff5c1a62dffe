#pragma once

// Hints to glibc's allocator. With any other they do nothing.
namespace ekfsfm {

// Has it reuse the memory of one frame's buffers for the next, and not give it back in between.
void KeepFreeMemory();

// It keeps small blocks that were freed, and takes large ones from the system afresh.
void ReturnFreeMemory();

}  // namespace ekfsfm
