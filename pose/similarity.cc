#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

Matrix6d Similarity3::MoveCovariance(const Matrix6d& covariance) const {
  Matrix6d jacobian = Matrix6d::Zero();
  jacobian.topLeftCorner<3, 3>() = scale * rotation.toRotationMatrix();
  jacobian.bottomRightCorner<3, 3>() = rotation.toRotationMatrix();
  return jacobian * covariance * jacobian.transpose();
}

}  // namespace ekfsfm
