#include "sfm/backend/rig_scale.h"

#include <glog/logging.h>

#include <map>

#include "pose/statistics.h"
#include "sfm/optim/pose_covariances.h"

namespace ekfsfm {
namespace {

// In the rig's unit, of the cameras at this instant.
double LongestBaseline(const Map& map, ViewId lead) {
  double longest = 0;
  for (const ViewId view : map.InstantOf(lead))
    longest =
        std::max(longest, map.MountOf(view).value_or(Mount{}).cam_from_first.translation.norm());
  return longest;
}

// The submap's leads, by their rig's first group, or by kNone for all rigs that are in metres.
std::map<int, std::vector<ViewId>> LeadsByUnit(const Map& map, int submap) {
  std::map<int, std::vector<ViewId>> leads;
  // An instant whose companions were dropped goes with the one before.
  int unit = kNone;
  for (const ViewId lead : map.LeadsAmong(map.ViewsOf(submap))) {
    if (const std::vector<ViewId> views = map.MountedWith(lead); views.size() > 1) {
      const auto is_in_metres = [&](ViewId view) {
        return map.MountOf(view).value_or(Mount{}).IsInMetres();
      };
      unit = std::ranges::any_of(views, is_in_metres) ? kNone : map.GroupOf(views[1]);
    }
    leads[unit].push_back(lead);
  }
  return leads;
}

}  // namespace

void LevelRigScale(Map& map, int submap) {
  if (!map.HasRig()) return;
  for (const auto& [unit, leads] : LeadsByUnit(map, submap)) {
    // Those that are not known, and those that are.
    std::array<std::vector<double>, 2> values;
    for (const ViewId lead : leads) {
      if (map.IsKeyframe(lead) && map.MountedWith(lead).size() > 1)
        values[map.RigScaleOf(lead).is_known ? 1 : 0].push_back(map.RigScaleOf(lead).value);
    }
    const bool is_known = !values[1].empty();
    if (!is_known && values[0].empty()) continue;
    RigScale level{Median(values[is_known ? 1 : 0]), is_known};
    if (is_known && unit == kNone && level.value != 1)
      map.MoveSubmap(submap, submap, {1 / std::exchange(level.value, 1)});
    for (const ViewId lead : leads) map.SetRigScale(lead, level);
  }
}

double RigScaleSigma(const Map& map, int submap) {
  // No rig is thought to be larger than about this share of the scene's depth.
  constexpr double kShareOfDepth = 0.3;
  if (!map.HasRig()) return 0;
  for (const ViewId view : map.KeyframesOf(submap)) {
    const RigScale& scale = map.RigScaleOf(view);
    const double baseline = std::abs(scale.value) * LongestBaseline(map, view);
    if (!map.IsLead(view) && !scale.is_known && baseline > 0)
      return kShareOfDepth * map.ImageOf(view).depth / baseline;
  }
  return 0;
}

void ReviewRigScale(Map& map, int submap, const Bundle& sample, const BundleOptions& options) {
  // With this much, the bundle adjustment can be left to scale the map instead.
  constexpr double kKnownSigma = 0.1;
  const auto companion = std::ranges::find_if(sample.views, [](const Bundle::Pose& view) {
    return view.lead != kNone && !view.rig_scale.is_known;
  });
  if (companion == sample.views.end() || !(companion->rig_scale.value > 0)) return;
  BundleOptions with_mounts_held = options;
  with_mounts_held.refine_mounts = false;
  for (const auto& [parameter, sigma] : PoseCovariances(sample, with_mounts_held).shared) {
    if (parameter.kind != SharedParameters::kRigScale) continue;
    VLOG(1) << "the rig's unit is " << companion->rig_scale.value << " long, within " << sigma;
    if (!(options.overconfidence * sigma < kKnownSigma)) return;
    for (const ViewId lead : map.LeadsAmong(map.ViewsOf(submap)))
      map.SetRigScale(lead, {map.RigScaleOf(lead).value, true});
    LevelRigScale(map, submap);
  }
}

void AssumeRigScale(Map& map, int submap) {
  constexpr double kShareOfDepth = 0.01;
  double longest = 0;
  const std::vector<ViewId> leads = map.LeadsAmong(map.KeyframesOf(submap));
  for (const ViewId lead : leads) longest = std::max(longest, LongestBaseline(map, lead));
  SetRigScale(map, submap, {longest > 0 ? kShareOfDepth * map.MedianDepth(leads[0]) / longest : 1});
}

void SetRigScale(Map& map, int submap, const RigScale& scale) {
  for (const ViewId lead : map.LeadsAmong(map.ViewsOf(submap))) map.SetRigScale(lead, scale);
}

}  // namespace ekfsfm
