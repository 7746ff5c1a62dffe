#include "sfm/features/simd.h"

#include <hwy/targets.h>

#include <algorithm>
#include <atomic>

namespace ekfsfm {
namespace {

std::atomic<Simd> simd_limit = Simd::kAvx512Vnni;

}  // namespace

std::string_view ToString(Simd simd) {
  switch (simd) {
    case Simd::kAvx2: return "avx2";
    case Simd::kAvx512: return "avx512";
    case Simd::kAvx512Vnni: return "avx512vnni";
    case Simd::kPortable: break;
  }
  return "portable";
}

std::vector<Simd> SupportedSimd() {
  std::vector<Simd> supported = {Simd::kPortable};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    supported.push_back(Simd::kAvx2);
  if (__builtin_cpu_supports("avx512bw")) {
    supported.push_back(Simd::kAvx512);
    if (__builtin_cpu_supports("avx512vnni")) supported.push_back(Simd::kAvx512Vnni);
  }
#endif
  return supported;
}

Simd ActiveSimd() {
  static const Simd kFastest = SupportedSimd().back();
  return std::min(kFastest, simd_limit.load());
}

void LimitSimd(Simd limit) {
  simd_limit = limit;
  std::int64_t disabled = 0;
  if (limit < Simd::kAvx512) disabled |= HWY_AVX3 | HWY_AVX3_DL;
  if (limit < Simd::kAvx2) disabled |= HWY_AVX2;
  hwy::DisableTargets(disabled);
}

}  // namespace ekfsfm
