#pragma once

#include <optional>
#include <span>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// From 3x4 or 4x4 numbers, row by row. A 4x4 matrix may be transposed. Nothing if it is no rigid
// motion.
std::optional<Rigid3> RigidFromMatrix(std::span<const double> values);

// From a 3x3 matrix, row by row, and a translation.
std::optional<Rigid3> RigidFromParts(std::span<const double> rotation,
                                     std::span<const double> translation);

constexpr const char* kNotRigid = "the matrix is not a rotation and a translation";

}  // namespace ekfsfm
