#include "sfm/audit/evidence.h"

#include "pose/rotation.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

constexpr int kCellsPerSide = 6;
constexpr size_t kSamplePoints = 24;
constexpr int kControlPoints = 300;
// Up to this many times what chance gives is still chance.
constexpr double kChanceMargin = 1.5;

struct Cell {
  // Of the keyframe's own points, in the other's world.
  double furthest = 0;
  int expected = 0;
  int found = 0;

  void Count(bool is_found) {
    ++expected;
    found += is_found ? 1 : 0;
  }
};

// A camera that looks for points which another has seen.
class Onlooker {
 public:
  Onlooker(const Map& map, const Rigid3& cam_from_world, const EvidenceOptions& options)
      : map_(map),
        min_cosine_(std::cos(Radians(options.max_view_angle_deg))),
        max_ratio_(options.max_distance_ratio) {
    view_.SetPose(cam_from_world);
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
    return map_.ProjectIntoImage(view_.ToCamera(point));
  }

  [[nodiscard]] double DistanceTo(const Eigen::Vector3d& point) const {
    return (point - view_.Centre()).norm();
  }

 private:
  const Map& map_;
  View view_;
  double min_cosine_;
  double max_ratio_;
};

}  // namespace

Evidence& Evidence::operator+=(const Evidence& other) {
  confirming += other.confirming;
  conflicting += other.conflicting;
  witnesses += other.witnesses;
  return *this;
}

bool Evidence::Confirms(const EvidenceOptions& options) const {
  return confirming >= options.min_confirming &&
         conflicting <= options.usual_share_against * (confirming + conflicting);
}

bool Evidence::ConfirmsJump(const EvidenceOptions& options) const {
  // By a standard deviation of the count, so that a few lucky cells will not do.
  const double share = options.share_against_jump;
  const double expected = share * (confirming + conflicting);
  return Confirms(options) && conflicting <= expected - std::sqrt(expected * (1 - share));
}

bool Evidence::Contradicts(const EvidenceOptions& options) const {
  // Beyond what chance would give: two standard deviations of a fair coin's count.
  const double cells = confirming + conflicting;
  return conflicting > options.max_share_against * cells + std::sqrt(cells);
}

Evidence Confront(const Map& map, ViewId keyframe, ViewId other, const Similarity3& theirs_from_own,
                  const EvidenceOptions& options) {
  const View& view = map.views[keyframe];
  std::array<Cell, size_t{kCellsPerSide}* kCellsPerSide> cells = {};
  for (const PointMatch& match : map.MatchesOf(keyframe)) {
    double& furthest = cells[CellOf(view.features.keypoints[match.keypoint].Pixel(), map.image_size,
                                    kCellsPerSide)]
                           .furthest;
    furthest = std::max(furthest, theirs_from_own.scale *
                                      (map.points[match.point].position - view.Centre()).norm());
  }

  for (const Keypoint& keypoint : view.features.keypoints) {
    if (options.assumes_clear_view)
      cells[CellOf(keypoint.Pixel(), map.image_size, kCellsPerSide)].furthest =
          std::numeric_limits<double>::infinity();
  }

  const Onlooker onlooker(map, theirs_from_own.MoveCamera(view.CamFromWorld()), options);
  const KeypointGrid grid(view.features.keypoints, map.image_size);
  const double radius = options.radius * map.image_size.cast<double>().norm();
  const auto is_near = [&](const Eigen::Vector2d& pixel, const Descriptor& descriptor) {
    bool is_found = false;
    grid.ForEachWithin(pixel, radius, [&](int keypoint) {
      is_found = is_found || SquaredDistance(descriptor, view.features.descriptors[keypoint]) <
                                 SquaredDescriptorDistance(options.max_distance);
    });
    return is_found;
  };
  // Plain textures match anywhere. Seeking each point where the one before should be shows how
  // often.
  Cell control;
  std::optional<Eigen::Vector2d> last_pixel;
  for (const PointMatch& match : map.MatchesOf(other)) {
    const Eigen::Vector3d& point = map.points[match.point].position;
    const std::optional<Eigen::Vector2d> pixel = onlooker.Expect(point, map.views[other].Centre());
    if (!pixel) continue;
    Cell& cell = cells[CellOf(*pixel, map.image_size, kCellsPerSide)];
    if (onlooker.DistanceTo(point) > options.max_depth_ratio * cell.furthest) continue;
    const Descriptor& descriptor = map.views[other].features.descriptors[match.keypoint];
    cell.Count(is_near(*pixel, descriptor));
    if (last_pixel && control.expected < kControlPoints &&
        (*last_pixel - *pixel).norm() > 2 * radius)
      control.Count(is_near(*last_pixel, descriptor));
    last_pixel = pixel;
  }

  const double by_chance = kChanceMargin * control.found / std::max(1, control.expected);
  Evidence evidence;
  for (const Cell& cell : cells) {
    if (cell.expected < options.min_expected) continue;
    evidence.confirming +=
        cell.found > (by_chance + options.min_found_share) * cell.expected ? 1 : 0;
    evidence.conflicting += cell.found <= by_chance * cell.expected ? 1 : 0;
  }
  return evidence;
}

ViewId EvidenceGatherer::BestOverlap(ViewId keyframe, std::span<const ViewId> theirs) {
  std::vector<std::int8_t>& overlaps = overlaps_[keyframe];
  overlaps.resize(map_.views.size(), -1);
  const Onlooker onlooker(map_, theirs_from_own_.MoveCamera(map_.views[keyframe].CamFromWorld()),
                          options_);
  ViewId best = kNone;
  std::int8_t most = 1;
  const Eigen::Vector3d axis =
      theirs_from_own_.rotation * map_.views[keyframe].Rotation().row(2).transpose();
  const double min_cosine =
      std::cos(std::min(map_.FieldOfView() + Radians(options_.max_view_angle_deg), Radians(90)));
  for (const ViewId other : theirs) {
    if (map_.views[other].Rotation().row(2).dot(axis) < min_cosine) continue;
    std::int8_t& count = overlaps[other];
    if (count < 0) {
      count = static_cast<std::int8_t>(std::count_if(
          samples_[other].begin(), samples_[other].end(), [&](const Eigen::Vector3d& point) {
            return onlooker.Expect(point, map_.views[other].Centre()).has_value();
          }));
    }
    if (count <= most) continue;
    most = count;
    best = other;
  }
  return best;
}

Evidence EvidenceGatherer::Between(std::span<const ViewId> own, std::span<const ViewId> theirs) {
  const Evidence near = Gather(own, theirs);
  if (near.confirming + near.conflicting >= options_.min_confirming) return near;
  EvidenceOptions wider = options_;
  wider.max_view_angle_deg = options_.widest_view_angle_deg;
  return EvidenceGatherer(map_, wider, theirs_from_own_).Gather(own, theirs);
}

Evidence EvidenceGatherer::Gather(std::span<const ViewId> own, std::span<const ViewId> theirs) {
  samples_.resize(map_.views.size());
  overlaps_.resize(map_.views.size());
  for (const ViewId other : theirs) {
    if (!samples_[other].empty()) continue;
    const std::vector<PointMatch> matches = map_.MatchesOf(other);
    for (size_t i = 0; i < matches.size(); i += matches.size() / kSamplePoints + 1)
      samples_[other].push_back(map_.points[matches[i].point].position);
  }
  std::vector<std::pair<ViewId, Evidence>> results(own.size());
  ForEachIndex(
      own.size(),
      [&](size_t i) {
        auto& [other, evidence] = results[i];
        other = BestOverlap(own[i], theirs);
        if (other == kNone) return;
        if (const auto known = known_.find({own[i], other}); known != known_.end()) {
          evidence = known->second;
          return;
        }
        evidence = Confront(map_, own[i], other, theirs_from_own_, options_);
        evidence += Confront(map_, other, own[i], theirs_from_own_.Inverse(), options_);
        evidence.witnesses = evidence.confirming > evidence.conflicting ? 1 : 0;
      },
      1);

  Evidence sum;
  for (size_t i = 0; i < own.size(); ++i) {
    known_[{own[i], results[i].first}] = results[i].second;
    sum += results[i].second;
  }
  return sum;
}

}  // namespace ekfsfm
