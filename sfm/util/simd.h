#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace ekfsfm {

// Those of one processor are in order of speed.
enum class Simd { kPortable, kNeon, kAvx2, kAvx512 };

std::string_view ToString(Simd simd);

// What this processor can run, the fastest last.
std::vector<Simd> SupportedSimd();

// Whether Simd::kPortable may use SSE4.
bool HasSse4();

// The fastest supported, within any limit.
Simd ActiveSimd();

// Caps the instruction set of SIFT, the matcher and bundle adjustment for the whole process. Call
// it before they run.
void LimitSimd(Simd limit);

#if defined(__x86_64__)
template <typename Work>
[[gnu::target("avx2,fma"), gnu::flatten]] void CompiledForAvx2(const Work& work) {
  work();
}
#endif

// Runs `work`, with all that it can inline compiled a second time for processors that fuse a
// multiply and an add. That halves the instructions in Eigen's small products.
template <typename Work>
void WithFusedMultiplyAdd(const Work& work) {
#if defined(__x86_64__)
  if (ActiveSimd() >= Simd::kAvx2) return CompiledForAvx2(work);
#endif
  work();
}

}  // namespace ekfsfm
