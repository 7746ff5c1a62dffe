// The views of one instant, and the mounts that hold them together.

#include "pose/rotation.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

ViewId Map::AddCompanion(double lag, const Framing& framing) {
  const ViewId lead = NewestLead();
  const ViewId view = AddView(TimeOf(lead), framing, {.position = OrderOf(lead).position});
  all_.frames[view].lead = lead;
  all_.frames[view].lag = lag;
  all_.frames[view].order.before = OrderOf(lead).before == kNone ? kNone : Before(view);
  return view;
}

void Map::PlaceCompanions(ViewId lead) {
  for (ViewId view = lead + 1; view < ViewCount() && FrameOf(view).lead == lead; ++view) {
    if (!IsRegistered(lead) || !MountOf(view).value_or(Mount{}).is_found) continue;
    Frame& frame = all_.frames[view];
    if (!frame.IsRegistered()) {
      frame.edge = IsKeyframe(lead) ? Edge{lead} : EdgeOf(lead);
      frame.coasted = FrameOf(lead).coasted;
      SetDepth(view, ImageOf(lead).depth);
    }
    frame.submap = SubmapOf(lead);
    const Rigid3 cam_from_lead = CamFromLead(view, lead);
    PoseAlone(view, cam_from_lead * PoseOf(lead));
    SetVelocity(view, ImageOf(lead).velocity.SeenFrom(cam_from_lead));
    if (IsKeyframe(lead) && !frame.keyframe) MakeKeyframeAlone(view, {});
    if (const ViewId parent = FrameOf(lead).parent; parent != kNone && frame.parent == kNone)
      MakeNonKeyframeAlone(view, {}, parent);
  }
}

void Map::SetMount(int group, const Mount& mount) {
  all_.cameras[group].mount = mount;
  for (ViewId view = 0; view < ViewCount(); ++view) {
    if (GroupOf(view) == group) PlaceCompanions(LeadOf(view));
  }
}

void Map::SetRigScale(ViewId lead, const RigScale& scale) {
  all_.frames[lead].rig_scale = scale;
  PlaceCompanions(lead);
}

bool Map::HasRig() const {
  return std::ranges::any_of(Cameras(),
                             [](const CameraGroup& group) { return group.mount.has_value(); });
}

int Map::RigCameraOf(ViewId view) const {
  const std::optional<Mount>& mount = MountOf(view);
  return mount ? mount->camera : 0;
}

std::vector<ViewId> Map::InstantOf(ViewId view) const {
  std::vector<ViewId> views = {LeadOf(view)};
  while (views.back() + 1 < ViewCount() && !IsLead(views.back() + 1))
    views.push_back(views.back() + 1);
  return views;
}

std::vector<ViewId> Map::MountedWith(ViewId view) const {
  std::vector<ViewId> views = InstantOf(view);
  std::erase_if(
      views, [&](ViewId one) { return !MountOf(one).value_or(Mount{.is_found = true}).is_found; });
  return views;
}

ViewId Map::SameCameraAt(ViewId view, ViewId other) const {
  if (other < 0 || other >= ViewCount()) return kNone;
  if (IsLead(view)) return LeadOf(other);
  for (ViewId one = LeadOf(other) + 1; one < ViewCount() && !IsLead(one); ++one) {
    if (RigCameraOf(one) == RigCameraOf(view)) return one;
  }
  return kNone;
}

ViewId Map::After(ViewId view) const {
  ViewId next = view + 1;
  while (next < ViewCount() && !IsLead(next)) ++next;
  return SameCameraAt(view, next);
}

Rigid3 Map::LaggedFromLead(ViewId companion) const {
  const ViewId lead = LeadOf(companion);
  // A new instant has no velocity yet.
  const ViewId moving = IsRegistered(lead) || lead == 0 ? lead : Before(lead);
  const ShutterMotion motion = ImageOf(moving).velocity * FrameOf(companion).lag;
  return {ExpRotation(motion.skew), motion.shift};
}

Rigid3 Map::CamFromLead(ViewId view, ViewId beside) const {
  const std::optional<Mount>& mount = MountOf(view);
  return mount ? mount->At(RigScaleOf(beside).value) * LaggedFromLead(view) : Rigid3{};
}

std::vector<MountedCamera> Map::RigAround(ViewId view, std::span<const ViewPoints> others,
                                          ViewId beside) const {
  std::vector<MountedCamera> rig;
  rig.reserve(others.size());
  for (const ViewPoints& other : others) {
    const Image& image = ImageOf(other.view);
    rig.push_back({image.camera,
                   CamFromLead(other.view, beside) * CamFromLead(view, beside).Inverse(),
                   image.framing.size});
  }
  return rig;
}

bool Map::IsInMetresByRig(ViewId view) const {
  if (!IsRegistered(view) || !RigScaleOf(view).is_known) return false;
  // The companions' frames may have been dropped.
  ViewId companion = InstantOf(view).back();
  while (companion > 0 && IsLead(companion)) --companion;
  return std::ranges::any_of(MountedWith(companion), [&](ViewId one) {
    return MountOf(one).value_or(Mount{}).IsInMetres();
  });
}

std::vector<ViewId> Map::LeadsAmong(std::vector<ViewId> views) const {
  std::erase_if(views, [&](ViewId view) { return !IsLead(view); });
  return views;
}

Edge Map::OuterEdgeOf(ViewId view) const {
  Edge edge = EdgeOf(view);
  while (edge.from != kNone && LeadOf(edge.from) == LeadOf(view)) edge = EdgeOf(edge.from);
  return edge;
}

}  // namespace ekfsfm
