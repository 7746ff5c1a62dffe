#pragma once

#include <map>

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/frontend/registration_options.h"
#include "sfm/graph/pair_geometry.h"
#include "sfm/two_view/hand_eye.h"

namespace ekfsfm {

// Decides how a rig holds its cameras. A mount is believed once the images have borne it out, so
// that a wrong one cannot bend the map. Where none is given, or they contradict it, they show one:
// by the points that a camera sees of the map, or else by its motion against the first camera's.
class MountFinder {
 public:
  MountFinder(Map& map, PairGeometry& pairs, const RegistrationOptions& options,
              const TriangulationOptions& triangulation, std::uint32_t seed)
      : map_(map), pairs_(pairs), options_(options), triangulation_(triangulation), seed_(seed) {}

  // Whether an instant without a pose has enough points with depth to begin a submap alone. The
  // mount that gives them is then found.
  bool HasDepthByBaseline(ViewId lead);

  // For a keyframe that has its points. `earlier` is a keyframe near it, or kNone. Whether a mount
  // has been found by it.
  bool Find(ViewId lead, ViewId earlier);

  // For when no more motions may come: settles for fewer motions. Whether that has found a mount.
  bool LastChance();

  // In a submap that one camera has begun, the points may show how large the rig is.
  void MeasureScale(ViewId lead);

  // For a companion that the map's points have at this pose, and whose lead has one.
  void Adopt(ViewId companion, const Rigid3& cam_from_world);

 private:
  [[nodiscard]] std::optional<Rigid3> PoseByPoints(ViewId companion) const;
  [[nodiscard]] bool HasBaseline(ViewId lead, const Rigid3& cam_from_lead) const;
  bool FindByMotion(ViewId companion, ViewId earlier);
  // With `is_last`, a given mount needs only not to be contradicted.
  bool Decide(int group, bool is_last);
  void SetFound(int group, Mount mount);

  Map& map_;
  PairGeometry& pairs_;
  RegistrationOptions options_;
  TriangulationOptions triangulation_;
  std::uint32_t seed_;
  // By group.
  std::map<int, HandEye> motions_;
};

}  // namespace ekfsfm
