#include "pose/statistics.h"
#include "sfm/optim/pose_covariances.h"

namespace ekfsfm {
namespace {

const Bundle::Measurement& MiddleOfTrack(const Bundle& bundle, const Bundle::Point& point) {
  return bundle.measurements[(point.begin + point.end) / 2];
}

// Fibonacci hashing.
std::uint64_t Scrambled(std::uint64_t value) {
  value *= 0x9E3779B97F4A7C15U;
  return value ^ (value >> 32);
}

}  // namespace

std::vector<int> GroupsByImageRegion(const Bundle& bundle) {
  constexpr int kPerSide = 6;
  static_assert(kPerSide * kPerSide == kPointGroups);
  Eigen::AlignedBox2f image;
  for (const Bundle::Measurement& seen : bundle.measurements) image.extend(seen.pixel);
  std::vector<int> groups;
  groups.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points) {
    const Eigen::Vector2f& pixel = MiddleOfTrack(bundle, point).pixel;
    const Eigen::Array2i cell =
        (kPerSide * (pixel - image.min()).array() / (image.sizes().array() + 1)).cast<int>();
    groups.push_back(cell.y() * kPerSide + cell.x());
  }
  return groups;
}

std::vector<int> GroupsBySurface(const Bundle& bundle) {
  // The side of a cube of the scene over its usual distance. That is about a region of an ordinary
  // image.
  constexpr double kSide = 0.2;
  std::vector<double> distances;
  distances.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points)
    distances.push_back(
        (bundle.views[MiddleOfTrack(bundle, point).view].cam_from_world * point.position).norm());
  const double side = kSide * QuantileInPlace(distances, 0.5);
  std::vector<int> groups;
  groups.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points) {
    std::uint64_t cube = 0;
    // In the first view's axes, so that the choice of world does not matter.
    for (const double along : Eigen::Vector3d(bundle.views[0].cam_from_world * point.position))
      cube = Scrambled(cube + static_cast<std::uint64_t>(std::llround(along / side)) + 1);
    groups.push_back(static_cast<int>(cube % kPointGroups));
  }
  return groups;
}

std::vector<int> GroupsByChance(const Bundle& bundle) {
  std::vector<int> groups(bundle.points.size());
  for (size_t p = 0; p < groups.size(); ++p)
    groups[p] = static_cast<int>(Scrambled(Scrambled(p)) % kPointGroups);
  return groups;
}

}  // namespace ekfsfm
