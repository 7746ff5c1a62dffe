#pragma once

#include <span>

#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

enum class Scale { kFixed, kFree };

// Minimises the sum of |to - S from|^2 (Umeyama, 1991).
Similarity3 AlignPoints(std::span<const Eigen::Vector3d> from, std::span<const Eigen::Vector3d> to,
                        Scale scale);

}  // namespace ekfsfm
