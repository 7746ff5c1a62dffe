#include "sfm/dense/projection_kernels.h"

#include <array>
#include <cstdlib>

#include "sfm/features/kernel_choice.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sfm/dense/projection_kernels.cc"
#include <hwy/foreach_target.h>
// Highway needs this order.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ekfsfm::projection::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, Brick::kSide> kFloats;
constexpr hn::RebindToSigned<decltype(kFloats)> kInts;
using Floats = hn::Vec<decltype(kFloats)>;
using Points = std::array<Floats, 3>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kFloats));

HWY_INLINE Floats All(float value) { return hn::Set(kFloats, value); }

HWY_INLINE Floats Dot(const Points& one, const Points& other) {
  return hn::MulAdd(one[0], other[0], hn::MulAdd(one[1], other[1], one[2] * other[2]));
}

// Of voxels of this size, whose middles are in the camera's axes.
HWY_INLINE void AddVoxels(const DepthMap& map, float far, float size, const Points& points,
                          int voxel, BrickDistances& distances) {
  const DenseCamera& camera = map.camera;
  const Floats inverse_depth = All(1) / points[2];
  const Floats x = hn::MulAdd(points[0] * inverse_depth, All(camera.fx), All(camera.cx + 0.5F));
  const Floats y = hn::MulAdd(points[1] * inverse_depth, All(camera.fy), All(camera.cy + 0.5F));
  auto counts = hn::And(hn::And(hn::Min(hn::Min(x, y), points[2]) > All(0), points[2] < All(far)),
                        hn::And(x < All(camera.width), y < All(camera.height)));
  const auto whole = [&](Floats value) HWY_ATTR {
    return hn::ConvertTo(kInts, hn::IfThenElseZero(counts, value));
  };
  static_assert(sizeof(DepthSample) == 4 * sizeof(float));
  const auto first = hn::ShiftLeft<2>(whole(y) * hn::Set(kInts, camera.width) + whole(x));
  const auto number = [&](int k) HWY_ATTR {
    return hn::GatherIndex(kFloats, map.samples[0].plane.data() + k, first);
  };
  const Floats sigma = number(3);
  counts = hn::And(counts, sigma > All(0));
  if (hn::AllFalse(kFloats, counts)) return;

  // At a glancing angle, a plane says little of what lies behind it.
  constexpr float kMinFacing = 0.4F;
  const Points plane = {number(0), number(1), number(2)};
  const Floats product = Dot(plane, points);
  const Floats range = hn::Sqrt(Dot(points, points));
  const Floats facing = product / (range * hn::Sqrt(Dot(plane, plane)));
  const Floats distance = (All(1) / product - All(1)) * range * hn::Max(facing, All(kMinFacing));
  const Floats spacing = All(1 / camera.fx);
  const Floats truncation = hn::Max(All(size), hn::Max(spacing, sigma) * range) * All(kTruncation);
  const Floats sharpness = All(size) / (range * hn::MulAdd(spacing, All(0.5F), sigma));
  // It fades out towards the back of the band.
  const Floats fade = hn::Min(All(1), All(1.5F) * (All(1) + distance / truncation));
  const Floats weight = facing * sharpness * sharpness * fade;
  counts = hn::And(counts, hn::And(facing > All(0), fade > All(0)));
  const auto add = [&](float* to, Floats value) HWY_ATTR {
    hn::StoreU(hn::LoadU(kFloats, to) + hn::IfThenElseZero(counts, value), kFloats, to);
  };
  add(&distances.sums[voxel], weight * hn::Min(distance, truncation));
  add(&distances.weights[voxel], weight);
}

void ProjectVoxels(const DepthMap& map, float far, float size, const Eigen::Vector3f& first,
                   BrickDistances& distances) {
  const Eigen::Matrix3f& steps = map.camera.rotation;
  for (int voxel = 0; voxel < Brick::kVoxels; voxel += kLanes) {
    const int x = voxel % Brick::kSide;
    const int y = voxel / Brick::kSide % Brick::kSide;
    const int z = voxel / (Brick::kSide * Brick::kSide);
    Points points;
    for (int axis = 0; axis < 3; ++axis)
      points[axis] =
          hn::MulAdd(hn::Iota(kFloats, x), All(size * steps(axis, 0)),
                     All(first[axis] + size * (steps(axis, 1) * y + steps(axis, 2) * z)));
    AddVoxels(map, far, size, points, voxel, distances);
  }
}

}  // namespace ekfsfm::projection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ekfsfm {
namespace projection {
static auto ChosenKernel() { return EKFSFM_CHOSEN(ProjectVoxels); }
}  // namespace projection

void ProjectBrick(const DepthMap& map, float far, float unit, BrickDistances& distances) {
  const float size = distances.brick.VoxelSize(unit);
  const Eigen::Vector3f first = (distances.brick.FirstVoxel().cast<float>() + 0.5F) * size;
  projection::ChosenKernel()(map, far, size, map.camera.ToCamera(first), distances);
}

}  // namespace ekfsfm
#endif
