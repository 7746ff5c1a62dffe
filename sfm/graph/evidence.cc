#include "sfm/graph/evidence.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/matching/match_kernels.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

constexpr int kCellsPerSide = 6;
constexpr size_t kSamplePoints = 24;
constexpr size_t kMaxPoints = 900;
constexpr int kControlPoints = 300;
// Up to this many times what chance gives is still chance.
constexpr double kChanceMargin = 1.5;
// A single point speaks for its cell only where chance gives almost none.
constexpr double kFoundByLuck = 0.7;

struct Cell {
  // Of the keyframe's own points, in the other's world.
  double furthest = 0;
  int sought = 0;
  int found = 0;
  // The other view's, whose points were sought here.
  std::vector<int> keypoints = {};
  // Between the two cameras, as seen from one of its points.
  double angle_deg = 0;

  // More points would not turn it.
  [[nodiscard]] bool IsSettled() const { return found >= 8 && 2 * found > sought; }

  void Count(bool is_found) {
    ++sought;
    found += is_found ? 1 : 0;
  }
};

// A camera that looks for points which another has seen.
class Onlooker {
 public:
  Onlooker(const Image& image, const Similarity3& theirs_from_own, const EvidenceOptions& options)
      : camera_(image),
        scale_(theirs_from_own.scale),
        min_cosine_(std::cos(Radians(options.max_view_angle_deg))),
        max_ratio_(options.max_distance_ratio) {
    view_.SetPose(theirs_from_own.MoveCamera(image.CamFromWorld()));
  }

  // Nothing unless the point is in the image, and looks much as it did from `seen_from`.
  [[nodiscard]] std::optional<Eigen::Vector2d> Expect(const Eigen::Vector3d& point,
                                                      const Eigen::Vector3d& seen_from) const {
    const Eigen::Vector3d ours = point - view_.Centre();
    const Eigen::Vector3d theirs = point - seen_from;
    const double near = ours.norm();
    const double far = theirs.norm();
    if (ours.dot(theirs) < min_cosine_ * near * far ||
        std::max(near, far) > max_ratio_ * std::min(near, far))
      return std::nullopt;
    return camera_.ProjectIntoImage(view_.ToCamera(point) / scale_);
  }

  [[nodiscard]] const Eigen::Vector3d& Centre() const { return view_.Centre(); }

 private:
  const Image& camera_;
  double scale_;
  // Only its pose, in their world.
  Image view_;
  double min_cosine_;
  double max_ratio_;
};

using Cells = std::array<Cell, size_t{kCellsPerSide} * kCellsPerSide>;

// How far the keyframe sees in each, at the other world's scale.
Cells CellsOf(const Map& map, ViewId keyframe, double scale, const EvidenceOptions& options) {
  const Image& image = map.ImageOf(keyframe);
  Cells cells = {};
  const auto reach = [&](const Keypoint& keypoint, double distance) {
    double& furthest = cells[CellOf(keypoint.Pixel(), image.framing.size, kCellsPerSide)].furthest;
    furthest = std::max(furthest, distance);
  };
  if (options.assumes_clear_view) {
    for (const Keypoint& keypoint : image.features.keypoints)
      reach(keypoint, std::numeric_limits<double>::infinity());
  } else {
    for (const PointMatch& match : map.MatchesOf(keyframe))
      reach(image.features.keypoints[match.keypoint],
            scale * (map.Point(match.point).position - image.Centre()).norm());
  }
  return cells;
}

// `expected_in` says what a true edge would find in a cell, and is dear.
template <typename ExpectedIn>
Evidence Tally(const Cells& cells, const Cell& control, const ExpectedIn& expected_in,
               const EvidenceOptions& options) {
  const double chance = kChanceMargin * control.found / std::max(1, control.sought);
  Evidence evidence;
  for (const Cell& cell : cells) {
    if (cell.sought < options.min_points) continue;
    const double beyond_chance = cell.found - chance * cell.sought;
    if (beyond_chance <= 0) {
      evidence.conflicting += std::min(
          1.0, OddsOfFindingAny(expected_in(cell), cell.angle_deg) / options.odds_of_full_cell);
    } else if (beyond_chance > kFoundByLuck &&
               (beyond_chance > options.min_found_share * cell.sought ||
                beyond_chance > options.min_found_share * expected_in(cell))) {
      ++evidence.confirming;
    }
  }
  return evidence;
}

}  // namespace

Evidence& Evidence::operator+=(const Evidence& other) {
  confirming += other.confirming;
  conflicting += other.conflicting;
  return *this;
}

double Evidence::LeadOver(double share) const {
  const double cells = confirming + conflicting;
  return (share * cells - conflicting) / std::sqrt(std::max(1.0, cells) * share * (1 - share));
}

std::ostream& operator<<(std::ostream& out, const Evidence& evidence) {
  return out << evidence.confirming << " cells for and " << evidence.conflicting << " against";
}

bool Evidence::Confirms(const EvidenceOptions& options) const {
  return confirming >= options.min_confirming &&
         conflicting <= options.usual_share_against * (confirming + conflicting);
}

bool Evidence::ConfirmsRelocalisation(const EvidenceOptions& options) const {
  // By a standard deviation of the count, so that a few lucky cells will not do.
  return Confirms(options) && LeadOver(options.usual_share_against) >= 1;
}

bool Evidence::IsSpotless(const EvidenceOptions& options) const {
  return confirming >= options.min_spotless &&
         conflicting < options.spotless_share * (confirming + conflicting);
}

bool Evidence::Contradicts(const EvidenceOptions& options) const {
  return LeadOver(options.max_share_against) < -2;
}

Evidence Confront(const Map& map, ViewId keyframe, ViewId other, const Similarity3& theirs_from_own,
                  const EvidenceOptions& options) {
  const Image& image = map.ImageOf(keyframe);
  // It would seem to contradict a whole view. Two thinned ones have kept much the same points.
  if (image.is_thinned && !map.ImageOf(other).is_thinned) return {};
  Cells cells = CellsOf(map, keyframe, theirs_from_own.scale, options);
  const Onlooker onlooker(image, theirs_from_own, options);
  const KeypointGrid grid(image.features.keypoints, image.framing.size);
  const double radius = options.radius * image.Diagonal();
  std::vector<int> near;
  std::vector<int> distances(image.features.keypoints.size());
  const Simd simd = ActiveSimd();
  const auto is_near = [&](const Eigen::Vector2d& pixel, const Descriptor& descriptor) {
    near.clear();
    grid.AppendWithin(pixel, radius, near);
    SquaredDistances(descriptor, image.features.descriptors, near, distances.data(), simd);
    return std::ranges::any_of(std::span(distances).first(near.size()), [&](int distance) {
      return distance < SquaredDescriptorDistance(options.max_distance);
    });
  };
  // Plain textures match anywhere. Seeking each point where the last should be shows how often.
  Cell control;
  std::optional<Eigen::Vector2d> last_pixel;
  const std::vector<PointMatch> matches = map.MatchesOf(other);
  // Of many points, every few will do. More than that tell no more about a cell.
  for (size_t i = 0; i < matches.size(); i += matches.size() / kMaxPoints + 1) {
    const Eigen::Vector3d& point = map.Point(matches[i].point).position;
    const std::optional<Eigen::Vector2d> pixel = onlooker.Expect(point, map.CentreOf(other));
    if (!pixel) continue;
    Cell& cell = cells[CellOf(*pixel, image.framing.size, kCellsPerSide)];
    if (cell.IsSettled() ||
        (point - onlooker.Centre()).norm() > options.max_depth_ratio * cell.furthest)
      continue;
    const Descriptor& descriptor = map.FeaturesOf(other).descriptors[matches[i].keypoint];
    if (cell.sought == 0)
      cell.angle_deg =
          Degrees(AngleBetween(point - onlooker.Centre(), point - map.CentreOf(other)));
    cell.Count(is_near(*pixel, descriptor));
    cell.keypoints.push_back(matches[i].keypoint);
    if (last_pixel && control.sought < kControlPoints && (*last_pixel - *pixel).norm() > 2 * radius)
      control.Count(is_near(*last_pixel, descriptor));
    last_pixel = pixel;
  }
  const auto expected_in = [&](const Cell& cell) {
    double expected = 0;
    for (const int keypoint : cell.keypoints)
      expected += ChanceOfFinding(map, {other, keypoint}, keyframe, onlooker.Centre());
    return expected;
  };
  return Tally(cells, control, expected_in, options);
}

Evidence ConfrontBoth(const Map& map, const KeyframePair& edge, const Similarity3& theirs_from_own,
                      const EvidenceOptions& options) {
  Evidence evidence;
  Evidence reverse;
  RunBoth(
      [&] { evidence = Confront(map, edge.own, edge.theirs, theirs_from_own, options); },
      [&] { reverse = Confront(map, edge.theirs, edge.own, theirs_from_own.Inverse(), options); });
  evidence += reverse;
  return evidence;
}

ViewId EvidenceGatherer::BestOverlap(ViewId keyframe, std::span<const ViewId> others,
                                     const Similarity3& others_from_own) {
  // Remembering takes memory by the square of the views.
  constexpr int kMaxViewsToRemember = 3000;
  std::vector<float> for_now;
  std::vector<float>& overlaps =
      map_.ViewCount() > kMaxViewsToRemember ? for_now : overlaps_[keyframe];
  overlaps.resize(map_.ViewCount(), -1);
  const Onlooker onlooker(map_.ImageOf(keyframe), others_from_own, options_);
  ViewId best = kNone;
  // Less than this is a sliver, or all seen from the side.
  float most = 1;
  const Eigen::Vector3d axis =
      others_from_own.rotation * map_.ImageOf(keyframe).Rotation().row(2).transpose();
  const double min_cosine = std::cos(std::min(
      map_.ImageOf(keyframe).FieldOfView() + Radians(options_.max_view_angle_deg), Radians(90)));
  for (const ViewId other : others) {
    const Image& image = map_.ImageOf(other);
    const bool is_wide = image.camera.IsWide() || map_.ImageOf(keyframe).camera.IsWide();
    if (!is_wide && image.Rotation().row(2).dot(axis) < min_cosine) continue;
    float& overlap = overlaps[other];
    if (overlap < 0) {
      overlap = 0;
      for (const Eigen::Vector3d& point : samples_[other]) {
        if (onlooker.Expect(point, image.Centre()))
          overlap += static_cast<float>(
              ChanceOfFinding(point - image.Centre(), point - onlooker.Centre()));
      }
    }
    if (overlap <= most) continue;
    most = overlap;
    best = other;
  }
  return best;
}

Evidence EvidenceGatherer::Between(std::span<const ViewId> own, std::span<const ViewId> theirs) {
  Similarity3 theirs_from_own = theirs_from_own_;
  if (own.size() > theirs.size()) {
    std::swap(own, theirs);
    theirs_from_own = theirs_from_own.Inverse();
  }
  samples_.resize(map_.ViewCount());
  overlaps_.resize(map_.ViewCount());
  for (const ViewId other : theirs) {
    if (!samples_[other].empty()) continue;
    const std::vector<PointMatch> matches = map_.MatchesOf(other);
    for (size_t i = 0; i < matches.size(); i += matches.size() / kSamplePoints + 1)
      samples_[other].push_back(map_.Point(matches[i].point).position);
  }
  std::vector<KeyframePair> edges(own.size());
  ForEachIndex(
      own.size(),
      [&](size_t i) {
        edges[i] = {own[i], BestOverlap(own[i], theirs, theirs_from_own)};
      },
      4);
  std::erase_if(edges, [](const KeyframePair& edge) { return edge.theirs == kNone; });
  return Sum(edges, theirs_from_own);
}

Evidence EvidenceGatherer::Sum(std::span<const KeyframePair> edges,
                               const Similarity3& theirs_from_own) {
  std::vector<Evidence> results(edges.size());
  ForEachIndex(
      edges.size(),
      [&](size_t i) {
        const auto known = known_.find(std::minmax(edges[i].own, edges[i].theirs));
        results[i] = known != known_.end()
                         ? known->second
                         : ConfrontBoth(map_, edges[i], theirs_from_own, options_);
      },
      1);
  Evidence sum;
  for (size_t i = 0; i < edges.size(); ++i) {
    known_[std::minmax(edges[i].own, edges[i].theirs)] = results[i];
    sum += results[i];
  }
  return sum;
}

double UsualShareAgainst(const Map& map, const EvidenceOptions& options) {
  constexpr size_t kSteps = 32;
  std::vector<KeyframePair> steps;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Frame& frame = map.FrameOf(id);
    if (frame.keyframe && map.ShareAWorld(id, frame.edge.from) && map.IsKeyframe(frame.edge.from))
      steps.push_back({id, frame.edge.from});
  }
  std::vector<double> shares(std::min(kSteps, steps.size()));
  ForEachIndex(
      shares.size(),
      [&](size_t i) {
        const Evidence step =
            ConfrontBoth(map, steps[i * steps.size() / shares.size()], {}, options);
        shares[i] = step.conflicting / std::max(1.0, step.confirming + step.conflicting);
      },
      1);
  // Some steps are wide, or wrong themselves.
  return shares.empty() ? 0 : Quantile(shares, 1.0 / 3);
}

}  // namespace ekfsfm
