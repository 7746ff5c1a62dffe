#pragma once

#include "ekfsfm/sfm/glimpse.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// Makes a Glimpse of each frame in turn.
class Glimpser {
 public:
  Glimpser(const Map& map, const MappingStatistics& statistics)
      : map_(map), statistics_(statistics) {}

  // Of the map's newest view, which was given `pose`.
  Glimpse OfNewest(cv::Mat image, const PoseEstimate& pose, const Similarity3& pose_from_map);

 private:
  [[nodiscard]] Glimpse::Cloud CloudOf(std::span<const ViewId> keyframes,
                                       const Similarity3& pose_from_map) const;

  const Map& map_;
  const MappingStatistics& statistics_;
  // As they were for the last cloud.
  int submap_ = kNone;
  int closures_ = 0;
  size_t keyframes_ = 0;
};

}  // namespace ekfsfm
