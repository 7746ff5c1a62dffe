#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cmath>
#include <tuple>

namespace ekfsfm {

// A cube of voxels. Those of each level are twice as large as those of the level before, so that
// near and far surfaces each get the resolution that they were seen at.
struct Brick {
  static constexpr int kShift = 3;
  static constexpr int kSide = 1 << kShift;
  static constexpr int kVoxels = kSide * kSide * kSide;
  static constexpr int kFinestLevel = -2;
  static constexpr int kCoarsestLevel = 5;

  struct Hash {
    size_t operator()(const Brick& brick) const {
      auto hash = static_cast<size_t>(brick.level);
      for (const int number : brick.at) hash = hash * 1'000'003 + static_cast<size_t>(number);
      return hash;
    }
  };

  // x runs fastest.
  static int IndexOfVoxel(const Eigen::Array3i& voxel) {
    constexpr int kMask = kSide - 1;
    return ((voxel.z() & kMask) * kSide + (voxel.y() & kMask)) * kSide + (voxel.x() & kMask);
  }

  [[nodiscard]] Eigen::Array3i FirstVoxel() const { return kSide * Eigen::Array3i(at.data()); }
  [[nodiscard]] Brick Above(int coarser) const {
    const int shift = coarser - level;
    return {coarser, {at[0] >> shift, at[1] >> shift, at[2] >> shift}};
  }
  // `unit` is the size of a voxel of level 0.
  [[nodiscard]] float VoxelSize(float unit) const { return std::ldexp(unit, level); }
  [[nodiscard]] Eigen::AlignedBox3f Box(float unit) const {
    const Eigen::Array3f first = FirstVoxel().cast<float>();
    return {first * VoxelSize(unit), (first + kSide) * VoxelSize(unit)};
  }

  bool operator==(const Brick&) const = default;
  bool operator<(const Brick& other) const {
    return std::tie(level, at) < std::tie(other.level, other.at);
  }

  int level = 0;
  std::array<int, 3> at = {};
};

}  // namespace ekfsfm
