#include "sfm/frontend/flow_matcher.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/features/picture.h"

namespace ekfsfm {

void FlowMatcher::SetSource(ViewId view, const MappingFrame& frame) {
  const TimeInto timer(statistics_.seconds.registration);
  sources_.clear();
  for (const ViewId one : map_.MountedWith(view))
    sources_.try_emplace(map_.RigCameraOf(one), map_, one, frame.OfView(one - view).image,
                         options_);
}

const FlowSource* FlowMatcher::SourceFor(ViewId view) const {
  const auto source = sources_.find(map_.RigCameraOf(view));
  return source == sources_.end() ? nullptr : &source->second;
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

std::optional<std::vector<PointMatch>> FlowMatcher::Match(ViewId view, const Rigid3& cam_from_world,
                                                          const MappingFrame& frame) {
  const FlowSource* source = SourceFor(view);
  if (source == nullptr || !source->Suits(frame.image)) return std::nullopt;
  const TimeInto timer(statistics_.seconds.registration);
  std::vector<PointMatch> matches;
  std::vector<Keypoint> keypoints;
  for (const auto& [arrival, point] :
       Follow(*source, map_.ImageOf(view), cam_from_world, frame.image, options_.klt.levels)) {
    if (IsMasked(frame.mask, arrival.pixel)) continue;
    matches.push_back({static_cast<int>(keypoints.size()), point});
    keypoints.push_back(map_.KeypointOf({source->Origin(), arrival.keypoint}));
    keypoints.back().pixel = arrival.pixel;
  }
  map_.SetFeatures(view, {std::move(keypoints), {}});
  return matches;
}

std::optional<Registration> FlowMatcher::Register(const ViewPrior& prior, const MappingFrame& frame,
                                                  ViewFilter& filter) {
  if (sources_.empty() || prior.keyframe == kNone || !map_.IsRegistered(map_.Before(prior.view)))
    return std::nullopt;
  ViewMatches found{.keyframe = prior.keyframe};
  std::vector<ViewId> followed;
  size_t points = 0;
  for (const ViewId view : map_.MountedWith(prior.view)) {
    const Rigid3& predicted = prior.step.state.cam_from_world;
    std::optional<std::vector<PointMatch>> matches = Match(
        view, view == prior.view ? predicted : map_.CamFromLead(view, prior.keyframe) * predicted,
        frame.OfView(view - prior.view));
    if (!matches) continue;
    followed.push_back(view);
    points += SourceFor(view)->Matches().size();
    (view == prior.view ? found.matches : found.others.emplace_back(ViewPoints{view}).matches) =
        std::move(*matches);
  }
  if (followed.empty()) return std::nullopt;
  found.min_inliers = std::max(options_.min_inliers, ShareOf(points, options_.min_inlier_share));
  std::optional<Registration> registration = filter.Update(prior, found);
  if (!registration) return std::nullopt;
  filter.Commit(*registration);
  map_.MakeNonKeyframe(prior.view, registration->inliers, registration->keyframe,
                       registration->others);
  for (const ViewId view : followed)
    map_.TrackingOf(view).followed_from = SourceFor(view)->Origin();
  ++statistics_.followed_by_flow;
  last_followed_ = frame;
  last_followed_.OwnPixels();
  return registration;
}

const FlowSource* FlowMatcher::SourceLeadingTo(ViewId view, ViewId neighbour,
                                               const cv::Mat& image) const {
  const FlowSource* source = SourceFor(view);
  const ViewId last = map_.Before(view);
  return source != nullptr && last != kNone &&
                 map_.TrackingOf(last).followed_from == source->Origin() &&
                 map_.ShareAWorld(neighbour, source->Origin()) && source->Suits(image)
             ? source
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

void FlowMatcher::Arrive(ViewId view, const MappingFrame& frame) {
  for (const ViewId one : map_.MountedWith(view)) ArriveAlone(one, frame.OfView(one - view).image);
}

void FlowMatcher::ArriveAlone(ViewId view, const cv::Mat& image) {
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
  if (sources_.empty()) return;
  const ViewId lead = map_.NewestLead();
  for (const ViewId last : map_.MountedWith(lead)) {
    const FlowSource* source = SourceFor(last);
    if (source == nullptr || map_.TrackingOf(last).followed_from != source->Origin()) continue;
    MappingFrame& frame = last_followed_.OfView(last - lead);
    Image image = map_.ImageOf(last);
    image.features = intake.Extract(frame, intake.Extractors(frame.camera));
    const ViewId parent = map_.FrameOf(last).parent;
    const ViewId alike = last == lead ? parent : map_.SameCameraAt(last, parent);
    if (alike == kNone) continue;
    std::vector<PointMatch> matches = MatchByProjection(map_, map_.PointsSeenBy(std::array{alike}),
                                                        image, {image.CamFromWorld()}, matching);
    std::erase_if(matches, [&](const PointMatch& match) {
      return image.ReprojectionError(map_.Point(match.point).position, match.keypoint) > max_error;
    });
    if (matches.size() < image.point_of.size()) continue;
    map_.TrackingOf(last).followed_from = kNone;
    map_.SetFeatures(last, std::move(image.features));
    map_.MakeNonKeyframe(last, matches, parent);
    ArriveAlone(last, frame.image);
  }
}

}  // namespace ekfsfm
