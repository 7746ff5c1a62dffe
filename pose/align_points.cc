#include "pose/align_points.h"

#include "pose/rotation.h"

namespace ekfsfm {

Similarity3 AlignPoints(std::span<const Eigen::Vector3d> from, std::span<const Eigen::Vector3d> to,
                        Scale scale) {
  Eigen::Vector3d from_mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d to_mean = Eigen::Vector3d::Zero();
  for (size_t i = 0; i < from.size(); ++i) {
    from_mean += from[i];
    to_mean += to[i];
  }
  from_mean /= static_cast<double>(from.size());
  to_mean /= static_cast<double>(from.size());

  Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
  double spread = 0;
  for (size_t i = 0; i < from.size(); ++i) {
    correlation.noalias() += (to[i] - to_mean) * (from[i] - from_mean).transpose();
    spread += (from[i] - from_mean).squaredNorm();
  }
  const Eigen::Matrix3d rotation = NearestRotation(correlation);
  const double factor =
      scale == Scale::kFree && spread > 0 ? rotation.cwiseProduct(correlation).sum() / spread : 1;
  return {factor, Eigen::Quaterniond(rotation), to_mean - factor * rotation * from_mean};
}

}  // namespace ekfsfm
