#include "sfm/frontend/flow_matcher.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/features/picture.h"

namespace ekfsfm {

void FlowMatcher::SetSource(ViewId view, const cv::Mat& image) {
  const TimeInto timer(statistics_.seconds.registration);
  source_.emplace(map_, view, image, options_);
}

std::vector<FlowMatcher::Followed> FlowMatcher::Follow(const FlowSource& source, const Image& view,
                                                       const Rigid3& cam_from_world,
                                                       const cv::Mat& image, int levels) const {
  const KltImage target = source.Prepare(image, levels);
  std::vector<Followed> followed;
  for (size_t i = 0; i < source.Matches().size(); ++i) {
    const PointMatch& match = source.Matches()[i];
    const PointId point = map_.Resolve(match.point);
    if (point == kNone) continue;
    if (const auto pixel =
            source.Find(i, target, view, cam_from_world * map_.Point(point).position))
      followed.push_back({{match.keypoint, pixel->cast<float>()}, point});
  }
  return followed;
}

ViewMatches FlowMatcher::Match(const ViewPrior& prior, const cv::Mat& image, const cv::Mat& mask) {
  if (!source_ || !map_.IsRegistered(prior.view - 1) || !source_->Suits(image)) return {};
  const TimeInto timer(statistics_.seconds.registration);
  const FlowSource& source = *source_;
  ViewMatches found{.keyframe = prior.keyframe, .min_inliers = source.MinInliers()};
  std::vector<Keypoint> keypoints;
  for (const auto& [arrival, point] :
       Follow(source, map_.ImageOf(prior.view), prior.step.state.cam_from_world, image,
              options_.klt.levels)) {
    if (IsMasked(mask, arrival.pixel)) continue;
    found.matches.push_back({static_cast<int>(keypoints.size()), point});
    keypoints.push_back(map_.KeypointOf({source.Origin(), arrival.keypoint}));
    keypoints.back().pixel = arrival.pixel;
  }
  map_.SetFeatures(prior.view, {std::move(keypoints), {}});
  return found;
}

std::optional<Registration> FlowMatcher::Register(const ViewPrior& prior, const MappingFrame& frame,
                                                  ViewFilter& filter) {
  std::optional<Registration> registration =
      filter.Update(prior, Match(prior, frame.image, frame.mask));
  if (!registration) return std::nullopt;
  filter.Commit(*registration);
  map_.MakeNonKeyframe(prior.view, registration->inliers, registration->keyframe);
  map_.TrackingOf(prior.view).followed_from = SourceView();
  ++statistics_.followed_by_flow;
  last_followed_ = frame;
  last_followed_.OwnPixels();
  return registration;
}

const FlowSource* FlowMatcher::SourceLeadingTo(ViewId view, ViewId neighbour,
                                               const cv::Mat& image) const {
  return source_ && map_.TrackingOf(view - 1).followed_from == source_->Origin() &&
                 map_.ShareAWorld(neighbour, source_->Origin()) && source_->Suits(image)
             ? &*source_
             : nullptr;
}

bool FlowMatcher::Confirms(const ViewPrior& prior, const Registration& registration,
                           const cv::Mat& image) const {
  const FlowSource* found = SourceLeadingTo(prior.view, registration.keyframe, image);
  if (found == nullptr) return false;
  const FlowSource& source = *found;
  const TimeInto timer(statistics_.seconds.registration);
  const Image& view = map_.ImageOf(prior.view);
  size_t agreeing = 0;
  for (const auto& [arrival, point] :
       Follow(source, view, prior.step.state.cam_from_world, image, options_.klt.levels)) {
    const std::optional<Eigen::Vector2d> expected =
        view.ProjectIntoImage(registration.step.state.cam_from_world * map_.Point(point).position);
    const double sigma = map_.KeypointOf({source.Origin(), arrival.keypoint}).sigma;
    if (expected && (*expected - arrival.pixel.cast<double>()).norm() < options_.max_error * sigma)
      ++agreeing;
  }
  VLOG(2) << "view " << prior.view << ": KLT agrees on " << agreeing << " points";
  return agreeing >= std::max(options_.min_inliers,
                              ShareOf(source.Matches().size(), options_.confirming_share));
}

void FlowMatcher::Arrive(ViewId view, const cv::Mat& image) {
  const FlowSource* found = SourceLeadingTo(view, view, image);
  if (found == nullptr) return;
  const FlowSource& source = *found;
  const TimeInto timer(statistics_.seconds.registration);
  Tracking& origin = map_.TrackingOf(source.Origin());
  origin.followed_to = view;
  // The pose is known, so each search starts beside its answer.
  for (const Followed& followed : Follow(source, map_.ImageOf(view), map_.PoseOf(view), image, 0))
    origin.arrivals.push_back(followed.arrival);
}

void FlowMatcher::End(FrameIntake& intake, const GuidedOptions& matching, double max_error) {
  const ViewId last = map_.ViewCount() - 1;
  if (SourceView() == kNone || map_.TrackingOf(last).followed_from != SourceView()) return;
  Image image = map_.ImageOf(last);
  image.features = intake.Extract(last_followed_, intake.Extractors());
  const ViewId parent = map_.FrameOf(last).parent;
  std::vector<PointMatch> matches = MatchByProjection(map_, map_.PointsSeenBy(std::array{parent}),
                                                      image, {image.CamFromWorld()}, matching);
  std::erase_if(matches, [&](const PointMatch& match) {
    return image.ReprojectionError(map_.Point(match.point).position, match.keypoint) > max_error;
  });
  if (matches.size() < image.point_of.size()) return;
  map_.TrackingOf(last).followed_from = kNone;
  map_.SetFeatures(last, std::move(image.features));
  map_.MakeNonKeyframe(last, matches, parent);
  Arrive(last, last_followed_.image);
}

}  // namespace ekfsfm
