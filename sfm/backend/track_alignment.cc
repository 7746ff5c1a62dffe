#include "sfm/backend/track_alignment.h"

#include <glog/logging.h>

#include <Eigen/LU>
#include <unordered_map>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/features/resolution.h"
#include "sfm/matching/plane_patch.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// A keypoint's sigma is a bound, and so many times its real error.
constexpr double kGenerosity = 2;

// An observation in the pixels that its view has kept.
struct ObservedPatch {
  ObservedPatch(const Map& map, const Observation& observation, const Eigen::Vector3d& point)
      : seen(observation), grey(&map.ImageOf(seen.view).pixels->grey) {
    const Image& image = map.ImageOf(seen.view);
    pixel_size = 1 << image.pixels->halvings;
    pixel = (map.KeypointOf(seen).Pixel().array() + 0.5) / pixel_size - 0.5;
    sigma = map.KeypointOf(seen).sigma / pixel_size;
    by_point = image.PixelByPoint(point) / pixel_size;
  }

  Observation seen;
  const cv::Mat* grey;
  double pixel_size;
  Eigen::Vector2d pixel;
  double sigma;
  Eigen::Matrix<double, 2, 3> by_point;
  PlaneWarp warp;
  std::optional<PlanePatch::Found> found;
};

struct AlignedKeypoint {
  Observation seen;
  // As generous as a keypoint's sigma, in the image's pixels.
  Eigen::Matrix2d covariance;
};

// No fit of a patch knows of what the camera's model lacks, which leaves `misfit` pixels.
void SetPrecision(const Eigen::Matrix2d& covariance, double misfit, Keypoint& keypoint) {
  const Eigen::Matrix2d stated = covariance + Square(misfit) * Eigen::Matrix2d::Identity();
  const Eigen::Matrix2d information = stated.inverse();
  const double root = std::sqrt(information.determinant());
  const Eigen::Matrix2d whitening = (information + root * Eigen::Matrix2d::Identity()) /
                                    std::sqrt(information.trace() + 2 * root);
  keypoint.sigma = std::min(keypoint.sigma, static_cast<float>(2 / whitening.trace()));
  keypoint.elongation = Elongation(whitening.cast<float>());
}

// Nothing where SIFT's position is the better one.
std::optional<PlanePatch::Found> FindPatch(const PlanePatch& patch, const ObservedPatch& sight,
                                           const PlanePatch::Slope& slope) {
  constexpr double kReachSigmas = 2;
  constexpr double kMinCorrelation = 0.8;
  std::optional<PlanePatch::Found> found =
      patch.FindIn(*sight.grey, sight.pixel, kReachSigmas * sight.sigma, sight.warp, slope);
  if (!found || found->correlation < kMinCorrelation ||
      Square(kGenerosity) * found->covariance.trace() > Square(sight.sigma))
    return std::nullopt;
  return found;
}

// To the patch of the middle view, which differs least from the others.
void AlignTrack(std::span<ObservedPatch> sights, Map& map, std::vector<AlignedKeypoint>& aligned) {
  const size_t middle = sights.size() / 2;
  ObservedPatch& reference = sights[middle];
  const std::optional<PlanePatch> patch = PlanePatch::Around(*reference.grey, reference.pixel);
  if (!patch) return;
  const Eigen::Matrix<double, 3, 2> across =
      reference.by_point.transpose() *
      (reference.by_point * reference.by_point.transpose()).inverse();
  // As long as a pixel is wide, so that a slope is a tangent.
  const Eigen::Vector3d along =
      across.col(0).cross(across.col(1)).normalized() * across.col(0).norm();

  PlanePatch::Slope slope;
  Eigen::Vector2d off_middle = Eigen::Vector2d::Zero();
  Eigen::Matrix2d covariance = Eigen::Matrix2d::Zero();
  int count = 0;
  // Outwards, so that each view starts from the slope that the nearer ones have shown.
  for (size_t step = 1; step < sights.size(); ++step) {
    ObservedPatch& sight = sights[step % 2 == 1 ? middle - (step + 1) / 2 : middle + step / 2];
    sight.warp = {sight.by_point * across, sight.by_point * along};
    const std::optional<PlanePatch::Found>& found = sight.found = FindPatch(*patch, sight, slope);
    if (!found) continue;
    slope = found->slope;
    const Eigen::Matrix2d to_reference = sight.warp.PixelByPixel(slope.mean).inverse();
    off_middle += to_reference * (sight.pixel - found->pixel);
    covariance += to_reference * found->covariance * to_reference.transpose();
    ++count;
  }
  if (count == 0) return;
  // The reference's noise is in every fit, as if it had been found too.
  reference.found = {reference.pixel, covariance / count, slope};
  // The point stays where SIFT has it on average, for the keypoints that are not aligned.
  off_middle /= count + 1;
  for (const ObservedPatch& sight : sights) {
    const std::optional<PlanePatch::Found>& found = sight.found;
    if (!found) continue;
    const Eigen::Vector2d moved =
        found->pixel + sight.warp.PixelByPixel(found->slope.mean) * off_middle - sight.pixel;
    map.KeypointsOf(sight.seen.view)[sight.seen.keypoint].pixel +=
        (sight.pixel_size * moved).cast<float>();
    aligned.push_back({sight.seen, Square(kGenerosity * sight.pixel_size) * found->covariance});
  }
}

// The median reprojection error of a sample, in pixels.
double MisfitOf(const Map& map, std::span<const AlignedKeypoint> aligned) {
  constexpr size_t kSample = 1000;
  std::vector<double> errors;
  for (size_t i = 0; i < aligned.size(); i += aligned.size() / kSample + 1) {
    const Observation& seen = aligned[i].seen;
    const MapPoint& point = map.Point(map.Resolve(map.ImageOf(seen.view).point_of[seen.keypoint]));
    const TrackFit fit = FitTrack(map, point.track, {});
    errors.push_back(
        map.KeypointOf(seen).sigma *
        map.ReprojectionError(
            fit.verdict == TrackFit::Verdict::kGood ? fit.position : point.position, seen));
  }
  return Median(errors);
}

// KLT has followed the spots where the source's keypoints were `before`.
void MoveFollowers(Map& map, ViewId source, std::span<const Keypoint> before) {
  const auto moved = [&](int keypoint) {
    return Eigen::Vector2f(map.KeypointOf({source, keypoint}).pixel - before[keypoint].pixel);
  };
  for (Arrival& arrival : map.TrackingOf(source).arrivals) arrival.pixel += moved(arrival.keypoint);
  std::unordered_map<PointId, int> keypoint_of;
  for (const PointMatch& match : map.MatchesOf(source)) keypoint_of[match.point] = match.keypoint;
  for (ViewId view = map.After(source);
       view != kNone && map.TrackingOf(view).followed_from == source; view = map.After(view)) {
    for (const PointMatch& match : map.MatchesOf(view)) {
      if (const auto own = keypoint_of.find(match.point); own != keypoint_of.end())
        map.KeypointsOf(view)[match.keypoint].pixel += moved(own->second);
    }
  }
}

}  // namespace

bool AlignTracks(Map& map, int submap) {
  // A result holds no points of two keyframes, and they tell little of the poses.
  constexpr size_t kMinViews = 3;
  std::vector<std::vector<Observation>> tracks(map.PointCount());
  std::vector<std::pair<ViewId, std::vector<Keypoint>>> sources;
  for (const ViewId view : map.ViewsOf(submap)) {
    if (!map.ImageOf(view).pixels) continue;
    for (const PointMatch& match : map.MatchesOf(view))
      tracks[match.point].push_back({view, match.keypoint});
    if (const ViewId next = map.After(view);
        next != kNone && map.TrackingOf(next).followed_from == view)
      sources.emplace_back(view, map.FeaturesOf(view).keypoints);
  }
  std::vector<std::vector<AlignedKeypoint>> parts(PartCount(tracks.size(), 128));
  ForEachPart(tracks.size(), parts.size(), [&](size_t part, size_t begin, size_t end) {
    std::vector<ObservedPatch> sights;
    for (auto point = static_cast<PointId>(begin); point < static_cast<PointId>(end); ++point) {
      if (std::min(tracks[point].size(), map.Point(point).track.size()) < kMinViews) continue;
      sights.clear();
      for (const Observation& seen : tracks[point])
        sights.emplace_back(map, seen, map.Point(point).position);
      AlignTrack(sights, map, parts[part]);
    }
  });
  for (const ViewId view : map.ViewsOf(submap)) map.SetPixels(view, nullptr);
  for (const auto& [source, before] : sources) MoveFollowers(map, source, before);
  std::vector<AlignedKeypoint> aligned;
  for (const std::vector<AlignedKeypoint>& part : parts)
    aligned.insert(aligned.end(), part.begin(), part.end());
  if (aligned.empty()) return false;
  const double misfit = MisfitOf(map, aligned);
  for (const auto& [seen, covariance] : aligned)
    SetPrecision(covariance, kGenerosity * misfit, map.KeypointsOf(seen.view)[seen.keypoint]);
  VLOG(1) << "aligned " << aligned.size() << " keypoints within " << misfit << " px";
  return true;
}

}  // namespace ekfsfm
