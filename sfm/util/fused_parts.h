#pragma once

#include "sfm/util/parallel.h"
#include "sfm/util/simd.h"

namespace ekfsfm {

// ForEachPart() and ForEachIndex(), with each part WithFusedMultiplyAdd().
template <typename Work>
void ForEachPartFused(size_t size, size_t parts, const Work& work) {
  ForEachPart(size, parts, [&](size_t part, size_t begin, size_t end) {
    WithFusedMultiplyAdd([&] { work(part, begin, end); });
  });
}

template <typename Work>
void ForEachIndexFused(size_t size, const Work& work, size_t items_per_part) {
  ForEachPartFused(size, PartCount(size, items_per_part),
                   [&](size_t /*part*/, size_t begin, size_t end) {
                     for (size_t i = begin; i < end; ++i) work(i);
                   });
}

}  // namespace ekfsfm
