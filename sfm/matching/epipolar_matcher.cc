#include "sfm/matching/epipolar_matcher.h"

#include "pose/rotation.h"
#include "sfm/matching/match_kernels.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/util/for_each_where.h"
#include "sfm/util/parallel.h"
#include "sfm/util/radix_sort.h"

namespace ekfsfm {
namespace {

// A ray in coordinates about the baseline. Both views of a point share its longitude, and the
// difference of their latitudes is its parallax.
struct PolarRay {
  float longitude = 0;
  // From the direction in which the second camera lies from the first.
  float latitude = 0;
  // The keypoint's sigma, as an angle and in longitude.
  float sigma = 0;
  float longitude_sigma = 0;
  int keypoint = 0;
};

template <typename IsWanted>
std::vector<PolarRay> PolarRays(const Image& image, const Eigen::Matrix3d& polar_from_cam,
                                const IsWanted& is_wanted) {
  std::vector<PolarRay> rays;
  for (int i = 0; i < std::ssize(image.features.descriptors); ++i) {
    const Keypoint& keypoint = image.features.keypoints[i];
    if (keypoint.kind != FeatureKind::kScene || !is_wanted(i)) continue;
    const Eigen::Vector3f ray = (polar_from_cam * image.RayOf(i)).cast<float>();
    const float off_axis = ray.head<2>().norm();
    const auto sigma = static_cast<float>(keypoint.sigma / image.camera.MeanFocalLength());
    // Next to the epipole every longitude is near, and there is no parallax to gain.
    if (off_axis < 10 * sigma) continue;
    rays.push_back(
        {std::atan2(ray.y(), ray.x()), std::atan2(off_axis, ray.z()), sigma, sigma / off_axis, i});
  }
  return rays;
}

// A wide lens sees where longitude wraps round, so the rays there are listed on both sides.
void RepeatAcrossSeam(std::vector<PolarRay>& rays) {
  constexpr float kPi = std::numbers::pi_v<float>;
  constexpr float kOverlap = 0.2F;
  for (size_t i = 0, count = rays.size(); i < count; ++i) {
    if (std::abs(rays[i].longitude) < kPi - kOverlap) continue;
    PolarRay twin = rays[i];
    twin.longitude -= std::copysign(2 * kPi, twin.longitude);
    rays.push_back(twin);
  }
}

std::vector<PolarRay> ByLongitude(const std::vector<PolarRay>& rays) {
  std::vector<PolarRay> sorted;
  sorted.reserve(rays.size());
  for (const int i : AscendingOrder(rays.size(), [&](int k) { return SortKey(rays[k].longitude); }))
    sorted.push_back(rays[i]);
  return sorted;
}

// The descriptor of a ray that is soon to have its turn.
void FetchAhead(const Image& image, std::span<const PolarRay> rays) {
  constexpr size_t kAhead = 6;
  if (rays.size() > kAhead) Prefetch(&image.features.descriptors[rays[kAhead].keypoint]);
}

template <typename IsQuery, typename IsTarget>
std::vector<Match> MatchPolarRays(const Image& one, const Image& other,
                                  const Rigid3& other_from_one, const IsQuery& is_query,
                                  const IsTarget& is_target, const EpipolarOptions& options) {
  const float reach = options.reach;
  const auto max_parallax = static_cast<float>(Radians(options.max_parallax_deg));

  // Longitude wraps round behind the camera, or if that moves forwards, along one line of the
  // image.
  const Eigen::Vector3d baseline = other_from_one.Centre();
  const Eigen::Vector3d pole =
      baseline.isZero(0) ? Eigen::Vector3d(1, 0, 0) : baseline.normalized();
  const Eigen::Vector3d east = pole.cross(Eigen::Vector3d(0, 1e-6, 1)).normalized();
  Eigen::Matrix3d polar_from_one;
  polar_from_one << east.cross(pole).transpose(), east.transpose(), pole.transpose();

  std::vector<PolarRay> queries;
  std::vector<PolarRay> targets;
  RunBoth([&] { queries = ByLongitude(PolarRays(one, polar_from_one, is_query)); },
          [&] {
            targets =
                PolarRays(other, polar_from_one * other_from_one.rotation.conjugate(), is_target);
            if (other.camera.IsWide()) RepeatAcrossSeam(targets);
            targets = ByLongitude(targets);
          });

  std::vector<TwoNearest> nearest(queries.size());
  const Simd simd = ActiveSimd();
  ForEachPart(
      queries.size(), PartCount(queries.size(), 256), [&](size_t, size_t begin, size_t end) {
        std::vector<int> candidates(targets.size());
        std::vector<int> distances(targets.size());
        // Queries come by longitude too, so each window is near the last.
        auto low = targets.cbegin();
        auto high = low;
        for (size_t i = begin; i < end; ++i) {
          const PolarRay query = queries[i];
          const float west = query.longitude - reach * query.longitude_sigma;
          const float east = query.longitude + reach * query.longitude_sigma;
          while (low != targets.begin() && low[-1].longitude >= west) --low;
          while (low != targets.end() && low->longitude < west) ++low;
          while (high != targets.begin() && high[-1].longitude > east) --high;
          for (; high != targets.end() && high->longitude <= east; ++high)
            FetchAhead(other, {high, targets.cend()});
          FetchAhead(one, std::span(queries).subspan(i));
          const std::span<const PolarRay> window(low, high);
          size_t count = 0;
          ForEachWhere(
              window.size(),
              [&](size_t k) {
                const float parallax = window[k].latitude - query.latitude;
                return static_cast<int>(parallax >= -reach * query.sigma) &
                       static_cast<int>(parallax <= max_parallax);
              },
              [&](size_t k) { candidates[count++] = window[k].keypoint; });
          SquaredDistances(one.features.descriptors[query.keypoint], other.features.descriptors,
                           std::span(candidates).first(count), distances.data(), simd);
          TwoNearest found;
          for (size_t k = 0; k < count; ++k) found.Offer(candidates[k], distances[k]);
          nearest[i] = found;
        }
      });

  std::vector<TwoNearest> claims(other.features.descriptors.size());
  for (size_t i = 0; i < queries.size(); ++i) {
    if (!nearest[i].IsEmpty()) claims[nearest[i].index].Offer(static_cast<int>(i), nearest[i].best);
  }
  std::vector<Match> matches;
  for (int keypoint = 0; keypoint < std::ssize(claims); ++keypoint) {
    TwoNearest claim = claims[keypoint];
    if (claim.IsEmpty()) continue;
    // The runner-up may be in either image.
    claim.second = std::min(claim.second, nearest[claim.index].second);
    if (claim.IsMatch(options.max_distance, options.max_ratio))
      matches.push_back({queries[claim.index].keypoint, keypoint});
  }
  return matches;
}

}  // namespace

std::vector<Match> MatchAlongEpipolarLines(const Map& map, ViewId first, ViewId second,
                                           const EpipolarOptions& options) {
  const Image& one = map.ImageOf(first);
  const Image& other = map.ImageOf(second);
  return MatchPolarRays(
      one, other, map.RelativePose(first, second),
      [&](int keypoint) { return !map.IsTriangulated(one.point_of[keypoint]); },
      [&](int keypoint) {
        const PointId point = other.point_of[keypoint];
        return point == kNone || !map.Point(point).IsSeenBy(first);
      },
      options);
}

std::vector<Match> MatchAlongEpipolarLines(const Image& first, const Image& second,
                                           const Rigid3& second_from_first,
                                           const EpipolarOptions& options) {
  const auto any = [](int /*keypoint*/) { return true; };
  return MatchPolarRays(first, second, second_from_first, any, any, options);
}

}  // namespace ekfsfm
