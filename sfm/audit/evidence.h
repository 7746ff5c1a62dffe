#pragma once

#include <map>

#include "sfm/map/map.h"

namespace ekfsfm {

struct EvidenceOptions {
  // A point should be found again from within this angle, and this factor of the distance.
  double max_view_angle_deg = 25;
  double max_distance_ratio = 1.6;
  // Where that leaves too few cells to speak, this angle is tried.
  double widest_view_angle_deg = 38;
  // It is found if a keypoint within this share of the diagonal, which allows for drift, has its
  // descriptor within this distance.
  double radius = 0.03;
  double max_distance = 0.36;
  // Further behind the view's own points than this factor, it may be hidden.
  double max_depth_ratio = 1.2;
  // Nothing is taken to be hidden wherever the view has keypoints.
  bool assumes_clear_view = false;
  // A cell of the image speaks if so many points should be seen in it: for, if this share more
  // is found than by chance, and against, if no more is.
  int min_expected = 6;
  double min_found_share = 0.15;
  // Foliage, glass and moving things speak against a true tie too. So many cells confirm a tie if
  // no more than the first share is against, or clearly under the second where the camera must have
  // jumped.
  int min_confirming = 8;
  double usual_share_against = 0.3;
  double share_against_jump = 0.25;
  // Well over this share contradict it.
  double max_share_against = 0.4;
};

// Cells of images that speak for and against how two parts of a map lie to each other. A look-alike
// matches well where it is alike, so only what surrounds it gives it away.
struct Evidence {
  int confirming = 0;
  int conflicting = 0;
  // The keyframes in which more cells confirm than conflict.
  int witnesses = 0;

  Evidence& operator+=(const Evidence& other);
  [[nodiscard]] bool Confirms(const EvidenceOptions& options) const;
  [[nodiscard]] bool ConfirmsJump(const EvidenceOptions& options) const;
  [[nodiscard]] bool Contradicts(const EvidenceOptions& options) const;
};

// Whether the keyframe shows the points of `other` where it should. `theirs_from_own` takes the
// keyframe's world to the other's.
Evidence Confront(const Map& map, ViewId keyframe, ViewId other, const Similarity3& theirs_from_own,
                  const EvidenceOptions& options);

// Confronts each keyframe of a part with the one of another part that it should overlap most. It
// remembers its results, so the map must not change while it lives.
class EvidenceGatherer {
 public:
  EvidenceGatherer(const Map& map, const EvidenceOptions& options,
                   const Similarity3& theirs_from_own = {})
      : map_(map), options_(options), theirs_from_own_(theirs_from_own) {}

  Evidence Between(std::span<const ViewId> own, std::span<const ViewId> theirs);

 private:
  Evidence Gather(std::span<const ViewId> own, std::span<const ViewId> theirs);
  // The one of `theirs` with most points that the keyframe should see, or kNone.
  [[nodiscard]] ViewId BestOverlap(ViewId keyframe, std::span<const ViewId> theirs);

  const Map& map_;
  EvidenceOptions options_;
  Similarity3 theirs_from_own_;
  // By view: a few of its points.
  std::vector<std::vector<Eigen::Vector3d>> samples_;
  // By view, and then by other view: how many of the other's sample it should see, or -1 so far.
  std::vector<std::vector<std::int8_t>> overlaps_;
  std::map<std::pair<ViewId, ViewId>, Evidence> known_;
};

}  // namespace ekfsfm
