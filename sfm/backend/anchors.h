#pragma once

#include <map>

#include "sfm/scene/map.h"

namespace ekfsfm {

// A saved map may be in metres or upright by an IMU whose samples it does not hold. This remembers
// where its keyframes were, so that such a world outlasts merges and adjustments.
class Anchors {
 public:
  Anchors() = default;
  // `worlds` is by submap.
  Anchors(const Map& map, std::span<const World> worlds);

  // Moves each submap back into the best such world that it has keyframes of, and returns those.
  std::map<int, World> Restore(Map& map) const;

 private:
  struct Anchor {
    World world;
    std::vector<std::pair<ViewId, Rigid3>> keyframes = {};
  };

  // The best first.
  std::vector<Anchor> anchors_;
};

}  // namespace ekfsfm
