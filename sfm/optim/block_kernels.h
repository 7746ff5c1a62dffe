#pragma once

#include "ekfsfm/pose/rigid.h"
#include "pose/reprojection.h"
#include "sfm/optim/six.h"

// The inner loops that fill the reduced system's 6x6 blocks.
namespace ekfsfm {

using Matrix63 = Eigen::Matrix<double, 6, 3>;

inline Six ByPose(const Reprojection::Row& row, const Eigen::Vector3d& point,
                  const Eigen::Vector3d& centre) {
  const std::array<double, 6> by = row.ByPose(point, centre);
  return {Six::Four{by[0], by[1], by[2], by[3]}, Six::Two{by[4], by[5]}};
}

// Adds a measurement to the equations of one block of unknowns, given its derivatives by those.
inline void AddOwnTerms(const Six& across, const Six& down, const Reprojection& seen, double weight,
                        Matrix6d& block, double* right, Matrix63& coupling) {
  const Six first = across * weight;
  const Six second = down * weight;
#pragma GCC unroll 6
  for (int j = 0; j < 6; ++j)
    (Six::Load(&block(0, j)) + first * across[j] + second * down[j]).Store(&block(0, j));
  (Six::Load(right) + first * seen.across.error + second * seen.down.error).Store(right);
  (first * seen.across.x + second * seen.down.x).Store(&coupling(0, 0));
  (first * seen.across.y + second * seen.down.y).Store(&coupling(0, 1));
  (first * seen.across.z + second * seen.down.z).Store(&coupling(0, 2));
}

// block -= left right'. The innermost loop. Two of the block's columns fill three vectors.
inline void SubtractProduct(const Matrix63& left, const Matrix63& right, Matrix6d& block) {
  using Four = Six::Four;
  Four parts[3][3];
#pragma GCC unroll 3
  for (int k = 0; k < 3; ++k) {
    parts[k][0] = Six::At<Four>(&left(0, k)).value;
    parts[k][2] = Six::At<Four>(&left(2, k)).value;
    parts[k][1] = __builtin_shufflevector(parts[k][2], parts[k][0], 2, 3, 4, 5);
  }
#pragma GCC unroll 3
  for (int j = 0; j < 6; j += 2) {
    Four first = Six::At<Four>(&block(0, j)).value;
    Four second = Six::At<Four>(&block(4, j)).value;
    Four third = Six::At<Four>(&block(2, j + 1)).value;
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      const Four one = right(j, k) - Four{};
      const Four next = right(j + 1, k) - Four{};
      first -= parts[k][0] * one;
      second -= parts[k][1] * __builtin_shufflevector(one, next, 0, 1, 6, 7);
      third -= parts[k][2] * next;
    }
    Six::At<Four>(&block(0, j)).value = first;
    Six::At<Four>(&block(4, j)).value = second;
    Six::At<Four>(&block(2, j + 1)).value = third;
  }
}

}  // namespace ekfsfm
