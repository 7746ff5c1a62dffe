#include "sfm/util/simd.h"

#include <algorithm>
#include <atomic>

namespace ekfsfm {
namespace {

std::atomic<Simd> simd_limit = Simd::kAvx512;

}  // namespace

std::string_view ToString(Simd simd) {
  switch (simd) {
    case Simd::kNeon: return "neon";
    case Simd::kAvx2: return "avx2";
    case Simd::kAvx512: return "avx512";
    case Simd::kPortable: break;
  }
  return "portable";
}

std::vector<Simd> SupportedSimd() {
  std::vector<Simd> supported = {Simd::kPortable};
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2"))
    return supported;
  supported.push_back(Simd::kAvx2);
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    supported.push_back(Simd::kAvx512);
#elif defined(__aarch64__)
  supported.push_back(Simd::kNeon);
#endif
  return supported;
}

bool HasSse4() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("sse4.2");
#else
  return false;
#endif
}

Simd ActiveSimd() {
  static const Simd kFastest = SupportedSimd().back();
  return std::min(kFastest, simd_limit.load());
}

void LimitSimd(Simd limit) {
  Simd allowed = Simd::kPortable;
  for (const Simd simd : SupportedSimd()) {
    if (simd <= limit) allowed = simd;
  }
  simd_limit = allowed;
}

}  // namespace ekfsfm
