#include "pose/rotation.h"
#include "sfm/graph/evidence.h"

namespace ekfsfm {
namespace {

// More views than these tell no more about a point.
constexpr size_t kLongTrack = 12;

// How a point has fared so far. The defaults are typical.
struct Record {
  double views = 3;
  // The widest angle from which it has been found, and the most that its descriptor changed.
  double span_deg = 12;
  double descriptor_change = 0.25;
};

double Chance(const Record& record, const Eigen::Vector3d& seen_along,
              const Eigen::Vector3d& sought_along) {
  const double angle_deg = Degrees(AngleBetween(seen_along, sought_along));
  const double zoom = std::abs(std::log(sought_along.norm() / seen_along.norm()));
  const double log_odds = 1.4 + 1.1 * std::log(record.views) - 6 * record.descriptor_change -
                          angle_deg / (record.span_deg + 8) - angle_deg / 27 - 1.8 * zoom;
  return 1 / (1 + std::exp(-log_odds));
}

}  // namespace

double ChanceOfFinding(const Eigen::Vector3d& seen_along, const Eigen::Vector3d& sought_along) {
  return Chance({}, seen_along, sought_along);
}

double ChanceOfFinding(const Map& map, const Observation& seen, ViewId seeker,
                       const Eigen::Vector3d& sought_from) {
  const Image& image = map.ImageOf(seen.view);
  const MapPoint& point = map.Point(image.point_of[seen.keypoint]);
  const Eigen::Vector3d seen_along = point.position - image.Centre();
  const Eigen::Vector3d direction = seen_along.normalized();
  double cosine = 1;
  int change = 0;
  for (size_t i = 0; i < point.track.size(); i += (point.track.size() - 1) / kLongTrack + 1) {
    const Observation& also = point.track[i];
    if (also.view == seeker) continue;
    const Image& other = map.ImageOf(also.view);
    cosine = std::min(cosine, direction.dot((point.position - other.Centre()).normalized()));
    change = std::max(change, SquaredDistance(image.features.descriptors[seen.keypoint],
                                              other.features.descriptors[also.keypoint]));
  }
  const size_t views = point.track.size() - (point.IsSeenBy(seeker) ? 1 : 0);
  return Chance({.views = static_cast<double>(std::min(views, kLongTrack)),
                 .span_deg = Degrees(std::acos(std::max(-1.0, cosine))),
                 .descriptor_change = std::sqrt(1.0 * change / SquaredDescriptorDistance(1))},
                seen_along, point.position - sought_from);
}

double OddsOfFindingAny(double expected, double angle_deg) {
  // Neighbours fail together, so this falls far slower than for independent points.
  const double all_missed = std::pow(1 + expected / 2, -1.8);
  // From the side, they may all be hidden or turned away, however well each has lasted.
  const double all_hidden = std::min(1.0, Square(angle_deg / 60));
  const double any_found = (1 - all_missed) * (1 - all_hidden);
  return any_found / (1 - any_found);
}

}  // namespace ekfsfm
