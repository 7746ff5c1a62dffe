// What a pipeline does for a rig, besides what it does for each view.

#include "sfm/backend/rig_scale.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

void Pipeline::BeginAlone(ViewId lead) {
  starter_.Clear();
  map_.BeginSubmap(lead, {});
  map_.SetRigScale(lead, {.is_known = true});
  map_.MakeKeyframe(lead, {});
  triangulator_.WithRig(lead, kNone);
  for (const ViewId view : map_.MountedWith(lead)) map_.SetDepth(view, map_.MedianDepth(lead));
  NoteStart(map_, lead);
  backend_->AddPlaces(lead);
  backfill_.PlaceBefore(lead);
  filter_.Reset();
  filter_.Visit(lead);
}

void Pipeline::BringInRig(int submap) {
  const std::vector<ViewId> leads = map_.LeadsAmong(map_.KeyframesOf(submap));
  AssumeRigScale(map_, submap);
  mounts_.MeasureScale(leads.back());
  mounts_.Find(leads.back(), leads[0]);
  TriangulateCompanions(submap);
}

void Pipeline::TriangulateCompanions(int submap) {
  bool has_added = false;
  for (const ViewId lead : map_.LeadsAmong(map_.KeyframesOf(submap))) {
    if (std::ranges::none_of(map_.MountedWith(lead), [&](ViewId view) {
          return view != lead && map_.MatchesOf(view).empty();
        }))
      continue;
    triangulator_.WithRig(lead, map_.EdgeOf(lead).from);
    has_added = true;
  }
  if (has_added) backend_->refiner.AdjustSubmap(submap);
}

bool Pipeline::SettleMounts(ViewId lost) {
  const ViewId last = map_.Before(lost);
  if (last == kNone || !map_.IsRegistered(last) || !mounts_.LastChance()) return false;
  TriangulateCompanions(map_.SubmapOf(last));
  filter_.Reset();
  filter_.Visit(last);
  return true;
}

void Pipeline::WithdrawLoneInstants() {
  const std::vector<int> submaps = map_.SubmapsBySize();
  for (size_t rank = 1; rank < submaps.size(); ++rank) {
    const std::vector<ViewId> leads = map_.LeadsAmong(map_.ViewsOf(submaps[rank]));
    if (leads.size() == 1 && map_.HasRig()) map_.Withdraw(leads[0]);
  }
}

PoseEstimate Pipeline::NoteMetres(PoseEstimate estimate) {
  const ViewId lead = map_.NewestLead();
  if (!map_.HasRig() || !map_.IsRegistered(lead)) return estimate;

  const bool is_new =
      !std::exchange(in_metres_by_rig_, map_.IsInMetresByRig(lead)) && in_metres_by_rig_;
  if (is_new && !aid_.InMetres()) estimate.status = PoseStatus::kStarted;
  return estimate;
}

}  // namespace ekfsfm
