#include "sfm/backend/calibration/camera_groups.h"

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

void SetPrior(double focal_sigma, const CalibrationOptions& options, CameraGroup& group) {
  LensVector sigma = LensVector::Constant(options.higher_k_sigma);
  sigma[LensParameter::kFocal] = focal_sigma;
  sigma[LensParameter::kK1] = options.k1_sigma;
  sigma[LensParameter::kAspect] = options.aspect_sigma;
  sigma.segment<2>(LensParameter::kCentreX)
      .setConstant(options.centre_sigma * std::max(1, group.size.maxCoeff()));
  group.prior = group.camera;
  group.information = sigma.cwiseAbs2().cwiseInverse();
  for (int parameter = 0; parameter < LensParameter::kCount; ++parameter) {
    if (group.HasStiffPrior(parameter))
      group.information[parameter] *= Square(options.overconfidence);
  }
}

bool IsAboutAsLarge(const Eigen::Vector2d& one, const Eigen::Vector2d& other, double share) {
  return ((one - other).array().abs() <= share * other.array()).all();
}

// The same sensor in an image that is stored turned or resized. Which way it was turned is not
// known, so the principal point goes to the middle.
Camera Restored(const CameraGroup& from, const Eigen::Vector2i& size, bool is_turned) {
  Camera camera = from.camera;
  const double scale = 1.0 * size.maxCoeff() / from.size.maxCoeff();
  Eigen::Vector2d off_middle =
      Eigen::Vector2d(camera.cx, camera.cy) - (from.size.cast<double>().array() - 1).matrix() / 2;
  if (is_turned) {
    std::swap(camera.fx, camera.fy);
    camera.p1 = camera.p2 = 0;
    off_middle.setZero();
  }
  camera.cx = (size.x() - 1) / 2.0 + scale * off_middle.x();
  camera.cy = (size.y() - 1) / 2.0 + scale * off_middle.y();
  return Zoomed(camera, scale);
}

CameraGroup NewGroup(const Eigen::Vector2i& size, const CameraTag& tag,
                     const CalibrationOptions& options, const std::vector<CameraGroup>& groups) {
  if (tag.camera) return {*tag.camera, size, tag};
  const CameraGroup& usual = groups[0];
  if (usual.camera.lens == Lens::kEquirectangular)
    return {Camera::Equirectangular(size.x(), size.y()), size, tag};
  const auto same_device = std::ranges::find_if(
      groups, [&](const CameraGroup& group) { return group.tag.device == tag.device; });
  const CameraGroup& kin = same_device == groups.end() ? usual : *same_device;
  const bool is_turned = (size.x() < size.y()) != (kin.size.x() < kin.size.y());
  CameraGroup group{Restored(kin, size, is_turned), size, tag, options.first_free};
  const double scale = 1.0 * size.maxCoeff() / kin.size.maxCoeff();
  const Eigen::Vector2d upright = (is_turned ? size.reverse().eval() : size).cast<double>();
  const bool is_same_sensor =
      same_device != groups.end() &&
      IsAboutAsLarge(upright, scale * kin.size.cast<double>(), options.max_size_difference);
  if (tag.focal_length > 0 && same_device != groups.end() && kin.tag.focal_length > 0) {
    group.camera = Zoomed(group.camera, tag.focal_length / (scale * kin.tag.focal_length));
  } else if (same_device == groups.end()) {
    const double focal = tag.focal_length > 0 ? tag.focal_length : group.camera.fx;
    group.camera = {.fx = focal,
                    .fy = focal,
                    .cx = (size.x() - 1) / 2.0,
                    .cy = (size.y() - 1) / 2.0,
                    .lens = tag.focal_length > 0 ? Lens::kPinhole : kin.camera.lens};
  }
  const bool is_kin_known = kin.free.none() || kin.tag.focal_length > 0;
  SetPrior(tag.focal_length > 0 || (is_same_sensor && is_kin_known) ? options.tagged_focal_sigma
                                                                    : options.guessed_focal_sigma,
           options, group);
  // Then the middle is known to be the wrong place.
  if (is_turned && (kin.free.none() || kin.free[LensParameter::kCentreX]))
    group.free |= LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY);
  return group;
}

}  // namespace

CameraGroup UsualGroup(const Camera& camera, bool unknown, const CalibrationOptions& options) {
  CameraGroup group{camera, options.size, options.tag};
  if (!unknown || camera.lens == Lens::kEquirectangular) return group;
  group.free = options.first_free;
  SetPrior(options.tag.focal_length > 0 ? options.tagged_focal_sigma : options.guessed_focal_sigma,
           options, group);
  return group;
}

int GroupFor(const Eigen::Vector2i& size, const CameraTag& tag, const CalibrationOptions& options,
             Map& map) {
  const std::vector<CameraGroup>& groups = map.Cameras();
  const auto holds = [&](const CameraGroup& group) {
    if (group.mount) return false;
    if (tag.camera || group.tag.camera)
      return group.free.none() && group.camera == tag.camera && group.size == size;
    // A sphere's size is its calibration.
    const double share =
        group.camera.lens == Lens::kEquirectangular ? 0 : options.max_size_difference;
    // A tag in pixels changes with the size, and a file that lost its tag keeps its camera.
    const bool is_tagged_alike =
        tag == CameraTag{} ||
        (tag.device == group.tag.device && std::abs(tag.focal_length - group.tag.focal_length) <=
                                               options.max_size_difference * tag.focal_length);
    const bool is_other_body = tag.body != 0 && group.tag.body != 0 && tag.body != group.tag.body;
    return is_tagged_alike && !is_other_body &&
           IsAboutAsLarge(size.cast<double>(), group.size.cast<double>(), share);
  };
  const auto group = static_cast<int>(std::ranges::find_if(groups, holds) - groups.begin());
  if (group == std::ssize(groups)) {
    map.SetCamera(group, NewGroup(size, tag, options, groups));
  } else if (groups[group].tag.body == 0 && tag.body != 0) {
    // Or else it would take every body.
    CameraGroup named = groups[group];
    named.tag.body = tag.body;
    map.SetCamera(group, named);
  }
  return group;
}

void ChangeLens(const Camera& camera, CameraGroup& group) {
  group.camera = camera;
  group.prior.lens = camera.lens;
  group.prior.k1 = group.prior.k2 = group.prior.k3 = group.prior.k4 = 0;
  group.free &= ~LensSetOf(LensParameter::kK3, LensParameter::kK4);
  // A sphere's size is its calibration.
  if (camera.lens == Lens::kEquirectangular) group.free.reset();
}

void FreeLens(const LensSet& lens, const CalibrationOptions& options, CameraGroup& group) {
  group.free |= lens;
  if (!group.HasStiffPrior(LensParameter::kK1))
    group.information[LensParameter::kK1] = 1 / Square(options.k1_sigma);
}

}  // namespace ekfsfm
