#include "sfm/optim/fit_to_points.h"

#include "sfm/optim/pose_covariances.h"

namespace ekfsfm {

FittedFraming FitFraming(const Image& image, const Rigid3& cam_from_world,
                         const ShutterMotion& shutter_motion, std::span<const Correspondence> seen,
                         const FreeFraming& free) {
  constexpr size_t kMaxPoints = 600;
  Bundle bundle;
  Bundle::Pose& pose = bundle.AddView(image, cam_from_world);
  pose.shutter_motion = shutter_motion;
  bundle.cameras[0].camera.cx -= image.framing.shift.x();
  bundle.cameras[0].camera.cy -= image.framing.shift.y();
  pose.framing.shift = image.framing.shift;
  pose.zoom_number = free.zoom ? 0 : kNone;
  pose.shift_prior = free.shift;
  for (const Correspondence& one : seen.first(std::min(seen.size(), kMaxPoints)))
    bundle.AddKnownPoint(0, one);
  BundleOptions options{.tolerance = 3e-3, .held = Held::kPoints};
  // The pose has stood in for the framing so far, so the errors start large.
  for (const double loss_scale : {4.0, 0.7}) {
    options.loss_scale = loss_scale;
    AdjustBundle(bundle, options);
  }
  FittedFraming fitted{pose.cam_from_world, image.framing};
  fitted.framing.zoom *= pose.framing.zoom;
  fitted.framing.shift = pose.framing.shift;
  if (!free.with_covariance) return fitted;
  const BundleCovariances covariances = PoseCovariances(bundle, options);
  if (!covariances.views.empty()) fitted.covariance = covariances.views[0];
  for (const auto& [parameter, sigma] : covariances.shared) {
    if (parameter.kind >= SharedParameters::kShift)
      fitted.shift_sigma[parameter.kind - SharedParameters::kShift] = sigma;
  }
  return fitted;
}

}  // namespace ekfsfm
