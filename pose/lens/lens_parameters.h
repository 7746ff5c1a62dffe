#pragma once

#include <bitset>

#include "ekfsfm/pose/camera.h"

namespace ekfsfm {

// What can be estimated of a camera. kFocal is the logarithm of both focal lengths, and kAspect
// that of fy over fx. The centre is in pixels, and only a fisheye's kK4 is ever free.
struct LensParameter {
  enum : int { kFocal, kK1, kK2, kCentreX, kCentreY, kAspect, kK3, kK4, kCount };
};

using LensSet = std::bitset<LensParameter::kCount>;
using LensVector = Eigen::Matrix<double, LensParameter::kCount, 1>;

template <typename... Parameters>
constexpr LensSet LensSetOf(Parameters... parameters) {
  return {((1ULL << parameters) | ...)};
}

double ValueOf(const Camera& camera, int parameter);
void MoveParameter(Camera& camera, int parameter, double step);

// The derivative of Project() by each, for a pinhole or a fisheye. `projected` is its value.
Eigen::Matrix<double, 2, LensParameter::kCount> PixelByLens(const Camera& camera,
                                                            const Eigen::Vector3d& in_cam,
                                                            const Eigen::Vector2d& projected);

// With both focal lengths multiplied.
inline Camera Zoomed(Camera camera, double factor) {
  camera.fx *= factor;
  camera.fy *= factor;
  return camera;
}

// The angle from the axis of the ray that lies so many pixels from the principal point.
double AngleAtRadius(const Camera& camera, double pixels);

// The pinhole or fisheye that is closest to `camera` up to so many pixels from its principal point,
// by its first `terms` of k1 to k3. For a pinhole, that reach must be well under 90 degrees.
Camera WithOtherLens(const Camera& camera, Lens lens, double reach, int terms = 2);

// False where a lens's polynomial has folded a point from outside the view back to `projected`.
bool IsInField(const Camera& camera, const Eigen::Vector3d& in_cam,
               const Eigen::Vector2d& projected);

}  // namespace ekfsfm
