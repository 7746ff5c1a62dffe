#pragma once

#include <type_traits>

#include "sfm/features/simd.h"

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
