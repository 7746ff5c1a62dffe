// A program of its own, because it replaces the allocator.

#include <gtest/gtest.h>

#include "ekfsfm/pose/ekfpnp.h"
#include "tests/support/geometry.h"
#include "tools/benchmarks/allocations.h"

namespace ekfsfm {
namespace {

TEST(Ekfpnp, AllocatesNothingInSteadyState) {
  Dice dice(1);
  const std::vector<Eigen::Vector3d> points = dice.Points(200);
  Ekfpnp filter(kPinhole);
  for (int frame = 0; frame < 200; ++frame) {
    std::vector<Correspondence> matches =
        dice.Observe(points, {ExpRotation({0, 0.01 * frame, 0}), {0, 0, 8}}, 1);
    for (Correspondence& match : matches) {
      match.point_id += 200 * (frame / 20);
      if (dice.Uniform(0, 1) < 0.3) match.pixel = {dice.Uniform(0, 640), dice.Uniform(0, 480)};
    }
    const size_t before = AllocationCount();
    filter.Update(frame, matches);
    if (frame == 0) {
      ASSERT_GT(AllocationCount(), before);
    } else if (frame > 2) {
      ASSERT_EQ(AllocationCount(), before) << frame;
    }
  }
}

}  // namespace
}  // namespace ekfsfm
