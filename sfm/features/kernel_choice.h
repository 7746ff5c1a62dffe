#pragma once

#include <type_traits>

#include "sfm/util/simd.h"

// Highway compiles a file once for each target, and a lower bit is a newer target. So these masks
// also leave out the targets of its later versions, which ChooseKernel() would never run.
#if defined(__x86_64__)
#define HWY_DISABLED_TARGETS ((HWY_AVX3 - 1) | HWY_SSSE3)
#else
// Vectors of SVE and RVV have no size, so they cannot stand in the kernels' arrays.
#define HWY_DISABLED_TARGETS ((HWY_NEON - 1) | HWY_RVV)
#define HWY_COMPILE_ONLY_STATIC
#endif
// No kernel needs these extensions, and SupportedSimd() does not look for them.
#define HWY_DISABLE_PCLMUL_AES
#define HWY_DISABLE_F16C

// The version of a Highway kernel that ActiveSimd() allows. Highway's own dispatch needs its shared
// library, which spends 5 ms on timing the processor as it loads.
#define EKFSFM_CHOSEN(kernel)                                                                  \
  ChooseKernel(&HWY_STATIC_DISPATCH(kernel), HWY_CHOOSE_SSE4(kernel), HWY_CHOOSE_AVX2(kernel), \
               HWY_CHOOSE_AVX3(kernel))

namespace ekfsfm {

// Those that were not compiled are null.
template <typename Kernel>
Kernel ChooseKernel(Kernel baseline, std::type_identity_t<Kernel> sse4,
                    std::type_identity_t<Kernel> avx2, std::type_identity_t<Kernel> avx512) {
  const Simd simd = ActiveSimd();
  if (avx512 != nullptr && simd >= Simd::kAvx512) return avx512;
  if (avx2 != nullptr && simd >= Simd::kAvx2) return avx2;
  return sse4 != nullptr && HasSse4() ? sse4 : baseline;
}

}  // namespace ekfsfm
