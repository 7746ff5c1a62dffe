#include "sfm/frontend/mount_finder.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/backend/rig_scale.h"
#include "sfm/backend/triangulation/triangulator.h"

namespace ekfsfm {
namespace {

Mount MountOfView(const Map& map, ViewId companion) {
  return map.MountOf(companion).value_or(Mount{});
}

}  // namespace

bool MountFinder::HasDepthByBaseline(ViewId lead) {
  const Image& first = map_.ImageOf(lead);
  for (const ViewId view : map_.InstantOf(lead)) {
    const Mount mount = MountOfView(map_, view);
    const bool are_lenses_known = map_.Cameras()[map_.GroupOf(lead)].free.none() &&
                                  map_.Cameras()[map_.GroupOf(view)].free.none();
    const Image& other = map_.ImageOf(view);
    const Rigid3& pose = mount.cam_from_first;
    // A lag moves the camera by what only a velocity can tell.
    if (!(mount.is_found || (mount.given && are_lenses_known)) || map_.FrameOf(view).lag != 0 ||
        !FaceAlike(first, other, pose))
      continue;
    const auto has_depth = [&](const Match& match) {
      return AngleBetween(pose.rotation * first.RayOf(match.first), other.RayOf(match.second)) >
             Radians(triangulation_.min_parallax_deg);
    };
    const size_t deep = std::ranges::count_if(
        MatchAlongEpipolarLines(first, other, pose, triangulation_.matching), has_depth);
    VLOG(1) << "the baseline gives view " << view << " " << deep << " points";
    if (deep < options_.convincing_inliers || (!mount.is_found && pairs_.Refutes(lead, view, pose)))
      continue;
    SetFound(map_.GroupOf(view), mount);
    return true;
  }
  return false;
}

void MountFinder::SetFound(int group, Mount mount) {
  VLOG_IF(1, !mount.is_found) << "camera " << mount.camera << " is mounted"
                              << (mount.IsInMetres() ? ", as given" : ", as the images show");
  mount.is_found = true;
  map_.SetMount(group, mount);
}

std::optional<Rigid3> MountFinder::PoseByPoints(ViewId companion) const {
  const HypothesisOptions& search = options_.relocalisation.hypothesis;
  const ViewId lead = map_.LeadOf(companion);
  const Image& image = map_.ImageOf(companion);
  const std::optional<PoseHypothesis> found =
      VerifyMatches(map_, image, lead,
                    MatchToKeyframe(map_, image.features, lead, search.max_points, search.matching),
                    search, seed_);
  if (!found || found->inliers.size() < options_.convincing_inliers) return std::nullopt;
  return found->cam_from_world;
}

bool MountFinder::HasBaseline(ViewId lead, const Rigid3& cam_from_lead) const {
  return cam_from_lead.translation.norm() > options_.rig.min_baseline * map_.ImageOf(lead).depth;
}

void MountFinder::MeasureScale(ViewId lead) {
  for (const ViewId view : map_.MountedWith(lead)) {
    const Rigid3 mount = MountOfView(map_, view).cam_from_first;
    if (mount.translation.isZero(0) || map_.RigScaleOf(lead).is_known) continue;
    const std::optional<Rigid3> pose = PoseByPoints(view);
    if (!pose) continue;
    const Rigid3 seen = map_.LaggedFromLead(view).Inverse() * *pose * map_.PoseOf(lead).Inverse();
    if (HasBaseline(lead, seen))
      return SetRigScale(map_, map_.SubmapOf(lead),
                         {seen.translation.norm() / mount.translation.norm()});
  }
}

void MountFinder::Adopt(ViewId companion, const Rigid3& cam_from_world) {
  const ViewId lead = map_.LeadOf(companion);
  const Rigid3 seen =
      cam_from_world * (map_.LaggedFromLead(companion) * map_.PoseOf(lead)).Inverse();
  Mount mount = MountOfView(map_, companion);
  if (mount.given) {
    mount.is_contradicted =
        seen.rotation.angularDistance(mount.given->rotation) > Radians(options_.rig.max_turn_deg) ||
        (HasBaseline(lead, seen) && AngleBetween(seen.Centre(), mount.given->Centre()) >
                                        Radians(options_.rig.max_baseline_deg));
  }
  if (!mount.IsInMetres()) {
    mount.cam_from_first = {seen.rotation, seen.translation / map_.RigScaleOf(lead).value};
  } else if (pairs_.Refutes(lead, companion, mount.cam_from_first)) {
    mount.cam_from_first = Rigid3::FromCentre(seen.rotation, mount.cam_from_first.Centre());
  }
  SetFound(map_.GroupOf(companion), mount);
}

bool MountFinder::Find(ViewId lead, ViewId earlier) {
  bool has_found = false;
  for (const ViewId view : map_.InstantOf(lead)) {
    if (view == lead || MountOfView(map_, view).is_found) continue;
    // A rig's cameras are mostly of one kind, and the first one's lens has been estimated.
    CameraGroup group = map_.Cameras()[map_.GroupOf(view)];
    if (const CameraGroup& first = map_.Cameras()[map_.GroupOf(lead)];
        group.free.any() && group.size == first.size) {
      group.prior = group.camera = first.camera;
      map_.SetCamera(map_.GroupOf(view), group);
    }
    const std::optional<Rigid3> pose = PoseByPoints(view);
    if (!pose) {
      has_found |= earlier != kNone && FindByMotion(view, map_.SameCameraAt(view, earlier));
      continue;
    }
    Adopt(view, *pose);
    has_found = true;
    if (MountOfView(map_, view).IsInMetres()) {
      MeasureScale(lead);
    } else if (map_.MountedWith(lead).size() == 2 &&
               HasBaseline(lead, map_.RelativePose(lead, view))) {
      // Its baseline is the rig's unit.
      SetRigScale(map_, map_.SubmapOf(lead), {map_.RigScaleOf(lead).value, true});
    }
  }
  return has_found;
}

bool MountFinder::FindByMotion(ViewId companion, ViewId earlier) {
  const std::optional<TwoViewPose> own =
      earlier == kNone ? std::nullopt : pairs_.Between(earlier, companion);
  if (!own || own->ambiguous) return false;
  const int group = map_.GroupOf(companion);
  motions_[group].Add(map_.RelativePose(map_.LeadOf(earlier), map_.LeadOf(companion)),
                      own->second_from_first, map_.ImageOf(map_.LeadOf(companion)).depth);
  return Decide(group, motions_[group].Motions() >= options_.rig.enough_motions);
}

bool MountFinder::LastChance() {
  bool has_found = false;
  for (const auto& [group, motions] : motions_) has_found |= Decide(group, true);
  return has_found;
}

bool MountFinder::Decide(int group, bool is_last) {
  // The 95th percentile for three degrees of freedom.
  constexpr double kMaxMisfit = 8;
  const HandEye& motions = motions_[group];
  Mount mount = map_.Cameras()[group].mount.value_or(Mount{});
  if (mount.is_found || motions.Motions() == 0) return false;
  const auto [turn, sigma] = motions.Solve();
  const bool is_determined = sigma < Radians(options_.rig.motion_sigma_deg);
  const bool fits_given =
      mount.given && motions.CostOf(mount.given->rotation) < motions.CostOf(turn) + kMaxMisfit;
  VLOG(1) << motions.Motions() << " motions turn camera " << mount.camera << " within "
          << Degrees(sigma) << " degrees" << (fits_given ? ", as given" : "");
  // A straight path never shows the roll about it, and there it does no harm.
  if (!is_determined && !(fits_given && is_last)) return false;
  if (!fits_given) {
    mount.is_contradicted = mount.given && turn.angularDistance(mount.given->rotation) >
                                               Radians(options_.rig.max_turn_deg) + 3 * sigma;
    mount.cam_from_first = Rigid3::FromCentre(
        turn, mount.IsInMetres() ? mount.cam_from_first.Centre() : Eigen::Vector3d::Zero());
  }
  SetFound(group, mount);
  return true;
}

}  // namespace ekfsfm
