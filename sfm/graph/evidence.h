#pragma once

#include <map>
#include <ostream>

#include "sfm/scene/map.h"

namespace ekfsfm {

struct EvidenceOptions {
  // A point may be found again from within this angle, and this factor of the distance.
  double max_view_angle_deg = 50;
  double max_distance_ratio = 2;
  // It is found if a keypoint within this share of the diagonal, which allows for drift, has its
  // descriptor within this distance.
  double radius = 0.03;
  double max_distance = 0.36;
  // Further behind the view's own points than this factor, it may be hidden.
  double max_depth_ratio = 1.2;
  // Nothing is taken to be hidden wherever the view has keypoints.
  bool assumes_clear_view = false;
  // A cell of the image speaks if so many points fall in it: for, if this share of those that a
  // true edge would give is found beyond chance, and against, if none is.
  int min_points = 5;
  double min_found_share = 0.3;
  // An empty cell counts in full only if a true edge would fill it with these odds.
  double odds_of_full_cell = 4;
  // Foliage, glass and moving things speak against a true edge too. So many cells confirm an edge
  // if no more than this share is against, or clearly less where the camera must have jumped.
  int min_confirming = 8;
  double usual_share_against = 0.3;
  // No look-alike has so many cells for it, with under this share against.
  int min_spotless = 20;
  double spotless_share = 0.03;
  // Well over this share contradict it.
  double max_share_against = 0.4;
};

// For keyframes that share points, between which little is hidden. A keyframe's own points could
// not tell: one that rests on a look-alike has them only where it is alike.
inline EvidenceOptions WithClearView(EvidenceOptions options) {
  options.assumes_clear_view = true;
  return options;
}

// Cells of images that speak for and against how two parts of a map lie to each other. A look-alike
// matches well where it is alike, so only what surrounds it gives it away.
struct Evidence {
  int confirming = 0;
  // Cells that a true edge might well leave empty count for less than one.
  double conflicting = 0;

  Evidence& operator+=(const Evidence& other);
  // By how many standard deviations fewer are against than this share.
  [[nodiscard]] double LeadOver(double share) const;
  [[nodiscard]] bool Confirms(const EvidenceOptions& options) const;
  [[nodiscard]] bool ConfirmsRelocalisation(const EvidenceOptions& options) const;
  [[nodiscard]] bool IsSpotless(const EvidenceOptions& options) const;
  [[nodiscard]] bool Contradicts(const EvidenceOptions& options) const;
};

// One of each part.
struct KeyframePair {
  ViewId own = kNone;
  ViewId theirs = kNone;
};

std::ostream& operator<<(std::ostream& out, const Evidence& evidence);

// Whether the keyframe shows the points of `other` where it should. `theirs_from_own` takes the
// keyframe's world to the other's.
Evidence Confront(const Map& map, ViewId keyframe, ViewId other, const Similarity3& theirs_from_own,
                  const EvidenceOptions& options);

// Each keyframe of the edge looks for the other's points.
Evidence ConfrontBoth(const Map& map, const KeyframePair& edge, const Similarity3& theirs_from_own,
                      const EvidenceOptions& options);

// The share of cells against a typical step from one keyframe to the next. Foliage, crowds and
// blur raise it.
double UsualShareAgainst(const Map& map, const EvidenceOptions& options);

// Confronts each keyframe of a part with the one of another part that it should overlap most. It
// remembers its results, so the map must not change while it lives.
class EvidenceGatherer {
 public:
  EvidenceGatherer(const Map& map, const EvidenceOptions& options,
                   const Similarity3& theirs_from_own = {})
      : map_(map), options_(options), theirs_from_own_(theirs_from_own) {}

  // The smaller part does the looking, since most of the larger has nothing to look at.
  Evidence Between(std::span<const ViewId> own, std::span<const ViewId> theirs);

  Evidence Along(const KeyframePair& edge) { return Sum({&edge, 1}, theirs_from_own_); }

 private:
  Evidence Sum(std::span<const KeyframePair> edges, const Similarity3& theirs_from_own);
  // The one of `others` with most points that the keyframe should find, or kNone.
  [[nodiscard]] ViewId BestOverlap(ViewId keyframe, std::span<const ViewId> others,
                                   const Similarity3& others_from_own);

  const Map& map_;
  EvidenceOptions options_;
  Similarity3 theirs_from_own_;
  // By view: a few of its points.
  std::vector<std::vector<Eigen::Vector3d>> samples_;
  // By view, and then by other view: how many of the other's sample it should find, or -1 so far.
  std::vector<std::vector<float>> overlaps_;
  std::map<std::pair<ViewId, ViewId>, Evidence> known_;
};

// How likely a camera is to find a point again that is in its image and not hidden. A logistic
// model, fitted to true edges in real captures. docs/trust.md has its terms.

// For a typical point, given the rays to it from where it was seen and from where it is sought.
double ChanceOfFinding(const Eigen::Vector3d& seen_along, const Eigen::Vector3d& sought_along);

// For the point of `seen`, by how well it has lasted in views other than the one that seeks it.
double ChanceOfFinding(const Map& map, const Observation& seen, ViewId seeker,
                       const Eigen::Vector3d& sought_from);

// Of points close together, so many of which are found on average, from this far aside.
double OddsOfFindingAny(double expected, double angle_deg);

}  // namespace ekfsfm
