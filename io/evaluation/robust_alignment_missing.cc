#include <stdexcept>

#include "io/evaluation/robust_alignment.h"

namespace ekfsfm {

bool HasRobustAlignment() { return false; }

Similarity3 AlignRobustly(std::span<const Rigid3> /*estimate*/, std::span<const Rigid3> /*truth*/,
                          bool /*fits_orientations*/) {
  throw std::runtime_error(
      "robust alignment needs Ceres, and this build has none; install libceres-dev and build "
      "again, or use --align sim3");
}

}  // namespace ekfsfm
