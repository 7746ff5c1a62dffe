#include "sfm/frontend/pair_placer.h"

#include "pose/statistics.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct ScaleVote {
  double scale = 0;
  PointMatch match;
};

// In ascending order.
std::vector<ScaleVote> VoteOnScale(const Map& map, const Image& image, ViewId keyframe,
                                   const Rigid3& cam_from_keyframe, const PairOptions& options) {
  const Image& view = map.ImageOf(keyframe);
  const Eigen::Matrix3d essential = EssentialMatrix(cam_from_keyframe);
  const Features& features = image.features;
  std::vector<Eigen::Vector3d> rays(features.keypoints.size());
  for (int i = 0; i < std::ssize(rays); ++i) rays[i] = image.RayOf(i);

  const std::vector<PointMatch> known = map.MatchesOf(keyframe);
  std::vector<ScaleVote> votes(known.size());
  ForEachIndex(
      known.size(),
      [&](size_t i) {
        const MapPoint& point = map.Point(known[i].point);
        if (point.assumed_distance > 0) return;
        const Keypoint& source = view.features.keypoints[known[i].keypoint];
        const Eigen::Vector3d ray = view.RayOf(known[i].keypoint);
        const Eigen::Vector3d line = essential * ray;
        const double slope = image.camera.IsWide() ? line.norm() : line.head<2>().norm();
        const double reach =
            options.max_epipolar_error * source.sigma * slope / view.camera.MeanFocalLength();
        TwoNearest nearest;
        for (int j = 0; j < std::ssize(rays); ++j) {
          if (std::abs(line.dot(rays[j])) < reach)
            nearest.Offer(j, SquaredDistance(view.features.descriptors[known[i].keypoint],
                                             features.descriptors[j]));
        }
        if (!nearest.IsMatch(options.max_distance, options.max_ratio)) return;
        if (const auto seen = TriangulatePair(cam_from_keyframe, ray, rays[nearest.index]))
          votes[i] = {view.ToCamera(point.position).norm() / seen->norm(),
                      {nearest.index, known[i].point}};
      },
      32);
  std::erase_if(votes, [](const ScaleVote& vote) { return !(vote.scale > 0); });
  std::ranges::stable_sort(votes, {}, &ScaleVote::scale);
  return votes;
}

std::vector<ScaleVote> LargestAgreement(std::span<const ScaleVote> votes, double max_spread) {
  std::span<const ScaleVote> best;
  for (size_t begin = 0, end = 0; begin < votes.size(); ++begin) {
    while (end < votes.size() && votes[end].scale <= max_spread * votes[begin].scale) ++end;
    if (end - begin > best.size()) best = votes.subspan(begin, end - begin);
  }
  return {best.begin(), best.end()};
}

std::optional<PoseHypothesis> WithScale(const Map& map, const Image& image, ViewId keyframe,
                                        Rigid3 cam_from_keyframe, const PairOptions& options) {
  std::vector<ScaleVote> votes = VoteOnScale(map, image, keyframe, cam_from_keyframe, options);
  const std::vector<ScaleVote> agreed = LargestAgreement(votes, options.max_scale_spread);
  if (agreed.size() < options.min_votes) return std::nullopt;
  const double scale = agreed[agreed.size() / 2].scale;
  std::erase_if(votes, [&](const ScaleVote& vote) {
    return std::abs(std::log(vote.scale / scale)) < 2 * std::log(options.max_scale_spread);
  });
  if (2 * LargestAgreement(votes, options.max_scale_spread).size() > agreed.size())
    return std::nullopt;

  cam_from_keyframe.translation *= scale;
  PoseHypothesis hypothesis{keyframe, cam_from_keyframe * map.PoseOf(keyframe), {}};
  for (const ScaleVote& vote : agreed) hypothesis.inliers.push_back(vote.match);
  return hypothesis;
}

}  // namespace

std::optional<PoseHypothesis> PlaceByPair(const Map& map, const Image& image, ViewId keyframe,
                                          const TwoViewPose& pair, const PairOptions& options) {
  std::optional<PoseHypothesis> best =
      WithScale(map, image, keyframe, pair.second_from_first, options);
  if (!pair.ambiguous || !pair.alternative) return best;
  // The points are a third view, which tells the two poses apart or leaves them both in doubt.
  std::optional<PoseHypothesis> alternative =
      WithScale(map, image, keyframe, *pair.alternative, options);
  const auto support = [](const std::optional<PoseHypothesis>& one) {
    return one ? one->inliers.size() : 0;
  };
  if (support(alternative) > support(best)) std::swap(best, alternative);
  return support(best) > 2 * support(alternative) ? best : std::nullopt;
}

}  // namespace ekfsfm
