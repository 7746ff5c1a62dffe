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
  std::vector<PointMatch> matches = map_.MatchesOf(source_view_);
  // Points with more than two views have been confirmed.
  std::stable_partition(matches.begin(), matches.end(), [&](const PointMatch& match) {
    return map_.points[match.point].track.size() > 2;
  });
  matches.resize(std::min(matches.size(), options_.points));
  return {KltImage(ToGrey(source_image_), options_.klt, KltImage::Role::kSource),
          std::move(matches)};
}

std::vector<FlowMatcher::Followed> FlowMatcher::Follow(const Source& source, const View& view,
                                                       const Rigid3& cam_from_world,
                                                       const cv::Mat& image,
                                                       const KltOptions& klt) const {
  std::vector<KltTrack> tracks;
  std::vector<PointMatch> in_source;
  for (const PointMatch& match : source.matches) {
    const PointId point = map_.Resolve(match.point);
    if (point == kNone) continue;
    const std::optional<Eigen::Vector2d> guess =
        view.ProjectIntoImage(cam_from_world * map_.points[point].position);
    if (!guess) continue;
    tracks.push_back({map_.KeypointOf({source_view_, match.keypoint}).Pixel(), *guess});
    in_source.push_back({match.keypoint, point});
  }
  const KltImage target(ToGrey(image), klt, KltImage::Role::kTarget);
  const auto pixels = FollowPoints(source.image, target, tracks, klt);
  std::vector<Followed> followed;
  for (size_t i = 0; i < pixels.size(); ++i) {
    if (const auto& pixel = pixels[i])
      followed.push_back({{in_source[i].keypoint, pixel->cast<float>()}, in_source[i].point});
  }
  return followed;
}

ViewMatches FlowMatcher::Match(const ViewPrior& prior, const cv::Mat& image, const cv::Mat& mask) {
  if (source_view_ == kNone || !map_.views[prior.view - 1].IsRegistered() ||
      image.size() != source_image_.size())
    return {};
  const TimeInto timer(statistics_.seconds.registration);
  if (!source_) source_ = Prepare();
  const Source& source = *source_;

  ViewMatches found{
      .keyframe = prior.keyframe,
      .min_inliers = std::max(options_.min_inliers,
                              ShareOf(source.matches.size(), options_.min_inlier_share))};
  std::vector<Keypoint>& keypoints = map_.views[prior.view].features.keypoints;
  for (const auto& [arrival, point] : Follow(
           source, map_.views[prior.view], prior.step.state.cam_from_world, image, options_.klt)) {
    if (IsMasked(mask, arrival.pixel)) continue;
    found.matches.push_back({static_cast<int>(keypoints.size()), point});
    keypoints.push_back(map_.KeypointOf({source_view_, arrival.keypoint}));
    keypoints.back().pixel = arrival.pixel;
  }
  return found;
}

void FlowMatcher::Arrive(ViewId view, const cv::Mat& image) {
  if (!source_ || map_.views[view - 1].followed_from != source_view_ ||
      !map_.ShareAWorld(view, source_view_) || image.size() != source_image_.size())
    return;
  const TimeInto timer(statistics_.seconds.registration);
  View& source = map_.views[source_view_];
  source.followed_to = view;
  // The pose is known, so each search starts beside its answer.
  KltOptions klt = options_.klt;
  klt.levels = 0;
  for (const Followed& followed :
       Follow(*source_, map_.views[view], map_.views[view].CamFromWorld(), image, klt))
    source.arrivals.push_back(followed.arrival);
}

}  // namespace ekfsfm
