#pragma once

#include "sfm/graph/evidence.h"

namespace ekfsfm {

// What the view graph's unguided matches say of a submap, wherever it is cut. Matches that a pose
// has guided would bear out any pose.
class Support {
 public:
  Support(const Map& map, int submap);

  // Whether the map explains enough matches between `part`, which hangs on the edge, and the rest,
  // and clearly more than speak for a pose nearby. So it does if the edge has had only a first
  // look.
  [[nodiscard]] bool Holds(const KeyframePair& edge, std::span<const ViewId> part,
                           bool is_jump) const;

 private:
  struct Vote {
    int explained = 0;
    int in_favour = 0;
    int against = 0;
  };

  const Map& map_;
  std::map<const ViewPair*, Vote> votes_;
};

}  // namespace ekfsfm
