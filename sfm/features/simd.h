#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace ekfsfm {

enum class Simd { kPortable, kAvx2, kAvx512, kAvx512Vnni };

std::string_view ToString(Simd simd);

// What this processor can run, the fastest last.
std::vector<Simd> SupportedSimd();

// The fastest supported, within any limit.
Simd ActiveSimd();

// Caps the instruction set of SIFT and the matcher for the whole process. Call it before they run.
void LimitSimd(Simd limit);

}  // namespace ekfsfm
