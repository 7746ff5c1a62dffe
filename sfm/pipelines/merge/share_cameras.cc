#include <numeric>

#include "sfm/pipelines/merge/gather.h"

namespace ekfsfm {
namespace {

struct GroupUse {
  int capture = kNone;
  int keyframes = 0;
  int views = 0;
};

std::vector<GroupUse> UsesOfGroups(const StoredMap& stored) {
  std::vector<GroupUse> uses(stored.map.Cameras().size());
  for (const MappedFrame& frame : stored.provenance.frames) {
    if (frame.view == kNone) continue;
    GroupUse& use = uses[stored.map.GroupOf(frame.view)];
    use.capture = frame.capture;
    use.keyframes += stored.map.IsKeyframe(frame.view) ? 1 : 0;
    ++use.views;
  }
  return uses;
}

// Mounts that were estimated each have a unit of their own.
bool AreMountedAlike(const CameraGroup& one, const CameraGroup& other) {
  if (!one.mount || !other.mount) return !one.mount && !other.mount;
  const Mount& a = *one.mount;
  const Mount& b = *other.mount;
  return a.camera == b.camera && a.is_found && b.is_found && a.given && b.given && a.IsInMetres() &&
         b.IsInMetres() && a.given->rotation == b.given->rotation &&
         a.given->translation == b.given->translation;
}

// Then a bundle adjustment can bring the one's views round to the other.
bool EstimatesAgree(const CameraGroup& one, const CameraGroup& other, double max_share) {
  const double corner = one.size.cast<double>().norm() / 2;
  return one.camera.lens == other.camera.lens &&
         std::ranges::all_of(std::array{corner / 4, corner / 2}, [&](double radius) {
           return std::abs(std::log(AngleAtRadius(one.camera, radius) /
                                    AngleAtRadius(other.camera, radius))) < max_share;
         });
}

}  // namespace

bool ShareCameras(StoredMap& stored, const CalibrationOptions& options) {
  Map& map = stored.map;
  const std::vector<GroupUse> uses = UsesOfGroups(stored);
  const auto is_the_same = [&](int one, int other) {
    const CameraGroup& a = map.Cameras()[one];
    const CameraGroup& b = map.Cameras()[other];
    if (!AreMountedAlike(a, b) || a.size != b.size || a.zooms || b.zooms ||
        a.free.any() != b.free.any())
      return false;
    if (a.free.none()) return a.camera == b.camera;
    return uses[one].capture == uses[other].capture && a.tag == b.tag &&
           (uses[other].keyframes == 0 || EstimatesAgree(a, b, options.max_focal_difference));
  };
  // The one with most keyframes speaks for the others, and is the usual one.
  std::vector<int> groups(map.Cameras().size());
  std::iota(groups.begin(), groups.end(), 0);
  std::ranges::stable_sort(groups, std::greater(), [&](int group) {
    return std::tuple(!map.Cameras()[group].mount, uses[group].keyframes, uses[group].views);
  });
  std::vector<int> kept;
  std::vector<CameraGroup> cameras;
  std::vector<int> new_number(groups.size(), kNone);
  bool has_changed = false;
  for (const int group : groups) {
    if (uses[group].views == 0 && !kept.empty()) continue;
    const auto same = std::ranges::find_if(kept, [&](int one) { return is_the_same(one, group); });
    new_number[group] = static_cast<int>(same - kept.begin());
    if (same == kept.end()) {
      kept.push_back(group);
      cameras.push_back(map.Cameras()[group]);
    }
    cameras[new_number[group]].shifts |= map.Cameras()[group].shifts;
    has_changed |= cameras[new_number[group]].camera != map.Cameras()[group].camera;
  }
  map.Regroup(std::move(cameras), new_number);
  return has_changed;
}

}  // namespace ekfsfm
