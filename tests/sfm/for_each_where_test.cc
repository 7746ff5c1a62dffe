#include "sfm/util/for_each_where.h"

#include <gtest/gtest.h>

#include <numeric>

namespace ekfsfm {
namespace {

TEST(KeepWhere, KeepsWhatEraseIfWouldAtEveryLength) {
  const auto is_wanted = [](int value) { return value % 7 < 3 || value % 64 == 63; };
  for (size_t count = 0; count < 200; ++count) {
    std::vector<int> kept(count);
    std::iota(kept.begin(), kept.end(), 0);
    std::vector<int> expected = kept;
    std::erase_if(expected, [&](int value) { return !is_wanted(value); });
    KeepWhere(kept, is_wanted);
    ASSERT_EQ(kept, expected);
  }
}

}  // namespace
}  // namespace ekfsfm
