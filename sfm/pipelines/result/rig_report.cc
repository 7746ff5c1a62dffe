#include "sfm/pipelines/result/rig_report.h"

#include <fmt/format.h>

#include <map>

#include "pose/filter/pose_filter.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

PoseEstimate SeenFrom(PoseEstimate estimate, const Rigid3& other_from_own) {
  MotionState state{estimate.cam_from_world};
  state.covariance.topLeftCorner<6, 6>() = estimate.covariance;
  state.ChangeCamera(other_from_own);
  estimate.cam_from_world = state.cam_from_world;
  estimate.covariance = state.covariance.topLeftCorner<6, 6>();
  return estimate;
}

// docs/rigs.md lists each message.
std::optional<std::string> WarningOf(const RigMount& mount, bool in_metres) {
  // Beyond these, a calibration is stale: in degrees, and as a share of the baseline.
  constexpr double kMaxTurnDeg = 0.5;
  constexpr double kMaxShift = 0.1;
  const std::string name = fmt::format("camera {} of the rig", mount.rig_camera);
  if (!mount.cam_from_first)
    return fmt::format(
        "{} has no poses, since its images {}; check that it is exposed with the first, or turn "
        "the rig more",
        name, mount.given ? "do not bear its mount out" : "do not show how it is mounted");
  if (!mount.given) return std::nullopt;
  const double turn =
      Degrees(mount.cam_from_first->rotation.angularDistance(mount.given->rotation));
  const Eigen::Vector3d centre = mount.cam_from_first->Centre();
  const Eigen::Vector3d given = mount.given->Centre();
  if (mount.contradicted)
    return fmt::format(
        "check the rig's calibration: the images show {} turned by {:.1f} degrees from its mount, "
        "and its baseline by {:.0f}, so that was not used",
        name, turn, Degrees(AngleBetween(centre, given)));
  const double shift = in_metres ? (centre - given).norm() : 0;
  if (turn < kMaxTurnDeg + 3 * Degrees(mount.rotation_sigma) &&
      shift <= kMaxShift * given.norm() + 3 * mount.translation_sigma)
    return std::nullopt;
  return fmt::format(
      "check the rig's calibration: the images moved {} by {:.1f} degrees and {:.0f} mm from its "
      "mount",
      name, turn, 1e3 * shift);
}

}  // namespace

void ExportRig(const Map& map, Reconstruction& result) {
  // By group: a view in the largest model that it has one in.
  std::map<int, ViewId> examples;
  const auto rank_of = [&](ViewId view) {
    return static_cast<unsigned>(result.frames[view].model);
  };
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    if (map.IsLead(view)) continue;
    ViewId& example = examples.try_emplace(map.GroupOf(view), view).first->second;
    if (rank_of(view) < rank_of(example)) example = view;
    ReconstructedFrame& frame = result.frames[view];
    const ViewId lead = map.LeadOf(view);
    frame.rig_camera = map.RigCameraOf(view);
    frame.time += map.FrameOf(view).lag;
    if (map.IsRegistered(view)) {
      frame.filtered = SeenFrom(result.frames[lead].filtered, map.RelativePose(lead, view));
      frame.covariance = map.CovarianceFrom(view, lead);
    }
    frame.filtered.time = frame.time;
  }
  for (const auto& [group, view] : examples) {
    const Mount mount = map.Cameras()[group].mount.value_or(Mount{});
    const double scale = map.RigScaleOf(view).value;
    result.rig.push_back({mount.camera, result.frames[view].camera, mount.given,
                          mount.is_found ? std::optional(mount.At(scale)) : std::nullopt,
                          mount.turn_sigma, std::abs(scale) * mount.centre_sigma,
                          mount.is_contradicted});
  }
}

void WarnOfRig(Reconstruction& result) {
  if (result.rig.empty() || result.models.empty()) return;
  const bool in_metres = result.models[0].world.in_metres;
  for (const RigMount& mount : result.rig) {
    if (const std::optional<std::string> warning = WarningOf(mount, in_metres))
      result.warnings.push_back(*warning);
  }
  const auto is_found = [](const RigMount& mount) { return mount.cam_from_first.has_value(); };
  const auto is_used = [](const RigMount& mount) {
    return mount.cam_from_first && mount.given && !mount.contradicted;
  };
  if (in_metres || std::ranges::none_of(result.rig, is_found)) return;
  result.warnings.emplace_back(std::ranges::any_of(result.rig, is_used)
                                   ? "the model is not in metres: the rig's cameras share no near "
                                     "points, and it turns too little for their baselines to show"
                                   : "the model is not in metres, since the rig's mounts were "
                                     "estimated; give them with --rig");
}

}  // namespace ekfsfm
