#include "sfm/registration/flow_matcher.h"

#include "pose/statistics.h"
#include "sfm/features/extractor.h"

namespace ekfsfm {

void FlowMatcher::SetSource(ViewId view, const cv::Mat& image) {
  source_view_ = view;
  source_image_ = image.clone();
  source_.reset();
}

void FlowMatcher::Forget() { SetSource(kNone, {}); }

FlowMatcher::Source FlowMatcher::Prepare() const {
  Source source{KltImage(ToGrey(source_image_), options_.klt, KltImage::Role::kSource)};
  std::vector<PointMatch> matches = map_.MatchesOf(source_view_);
  // Points with more than two views have been confirmed.
  std::stable_partition(matches.begin(), matches.end(), [&](const PointMatch& match) {
    return map_.points[match.point].track.size() > 2;
  });
  matches.resize(std::min(matches.size(), options_.points));
  for (const PointMatch& match : matches) {
    source.keypoints.push_back(map_.KeypointOf({source_view_, match.keypoint}));
    source.points.push_back(match.point);
  }
  return source;
}

ViewMatches FlowMatcher::Match(const ViewPrior& prior, const cv::Mat& image, const cv::Mat& mask) {
  if (source_view_ == kNone || !map_.views[prior.view - 1].IsRegistered()) return {};
  const TimeInto timer(statistics_.seconds.registration);
  if (!source_) source_ = Prepare();
  const Source& source = *source_;

  std::vector<KltTrack> tracks;
  std::vector<PointMatch> in_source;
  for (int i = 0; i < std::ssize(source.points); ++i) {
    const PointId point = map_.Resolve(source.points[i]);
    if (point == kNone) continue;
    const std::optional<Eigen::Vector2d> guess =
        map_.ProjectIntoImage(prior.step.state.cam_from_world * map_.points[point].position);
    if (!guess) continue;
    tracks.push_back({source.keypoints[i].Pixel(), *guess});
    in_source.push_back({i, point});
  }
  const KltImage target(ToGrey(image), options_.klt, KltImage::Role::kTarget);
  const auto pixels = FollowPoints(source.image, target, tracks, options_.klt);

  ViewMatches found{
      .keyframe = prior.keyframe,
      .min_inliers =
          std::max(options_.min_inliers, ShareOf(source.points.size(), options_.min_inlier_share))};
  std::vector<Keypoint>& followed = map_.views[prior.view].features.keypoints;
  for (size_t i = 0; i < pixels.size(); ++i) {
    const auto& pixel = pixels[i];
    if (!pixel || IsMasked(mask, pixel->cast<float>())) continue;
    found.matches.push_back({static_cast<int>(followed.size()), in_source[i].point});
    followed.push_back(source.keypoints[in_source[i].keypoint]);
    followed.back().pixel = pixel->cast<float>();
  }
  return found;
}

}  // namespace ekfsfm
