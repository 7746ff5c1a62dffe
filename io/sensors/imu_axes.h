#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>

#include "io/base/file.h"

namespace ekfsfm {

// From letters such as "ZxY": each row takes the axis that its letter names, reversed if that is in
// lower case. Nothing unless they name each axis once.
inline std::optional<Eigen::Matrix3d> AxesFromLetters(const std::string& letters) {
  const std::string lower = ToLower(letters);
  if (lower.size() != 3 || !std::is_permutation(lower.begin(), lower.end(), "xyz"))
    return std::nullopt;
  Eigen::Matrix3d axes = Eigen::Matrix3d::Zero();
  for (int row = 0; row < 3; ++row)
    axes(row, lower[row] - 'x') = letters[row] == lower[row] ? -1 : 1;
  return axes;
}

}  // namespace ekfsfm
