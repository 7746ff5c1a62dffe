#include "sfm/pipelines/localise/localising_pipeline.h"

#include <fmt/format.h>

#include <utility>

#include "pose/camera_check.h"
#include "sfm/backend/non_keyframes.h"
#include "sfm/frontend/backfill.h"
#include "sfm/frontend/rig_matcher.h"
#include "sfm/pipelines/backend.h"
#include "sfm/pipelines/result/messages.h"
#include "sfm/pipelines/result/rig_report.h"

namespace ekfsfm {
namespace {

MappingOptions ForLocalisingIn(const StoredMap& stored, MappingOptions options) {
  options.features.sift = stored.sift;
  // A given length means nothing in a map with a unit of its own, or with another rig's.
  bool is_in_metres = std::ranges::all_of(stored.worlds, &World::in_metres);
  for (ViewId view = 0; view < stored.map.ViewCount(); ++view)
    is_in_metres &= stored.map.IsLead(view) || !stored.map.IsRegistered(view) ||
                    std::abs(stored.map.RigScaleOf(view).value - 1) < Mount::kLengthSigma;
  for (auto& [other, is_guess] : options.refinement.calibration.rig) {
    RequireValid(other);
    if (!is_in_metres) other.cam_from_first.reset();
  }
  options.registration.flow.points = options.localisation.followed_points;
  options.registration.local_keyframes = options.localisation.local_keyframes;
  options.registration.relocalisation.places = options.localisation.places;
  return options;
}

FeatureOptions WithoutDoubling(FeatureOptions options) {
  options.max_pixels_to_double = 0;
  return options;
}

Map KeyframesReadyFor(const Camera& camera, const MappingOptions& options, Map map) {
  PrepareForNewFrames(EmptyMap(camera, options.refinement), map);
  std::vector<ViewId> keyframes;
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    if (map.IsKeyframe(view)) keyframes.push_back(view);
  }
  map.KeepViews(keyframes);
  if (!map.HasRig()) {
    for (ViewId view = 0; view < map.ViewCount(); ++view) map.SetRigScale(view, {});
  }
  return map;
}

// For export alone: the views from `first` on, and copies without tracks of the points that they
// see, in the map's colours.
Map LaterPartOf(const Map& map, ViewId first) {
  MapContents later{map.Cameras(), map.CameraShutter()};
  std::vector<PointId> new_id(map.PointCount(), kNone);
  for (ViewId view = first; view < map.ViewCount(); ++view) {
    Frame& frame = later.frames.emplace_back(map.FrameOf(view));
    frame.parent = frame.edge.from = frame.order.before = kNone;
    if (frame.lead != kNone) frame.lead -= first;
    later.tracking.push_back({map.TrackingOf(view).filtered});
    Image& image = later.images.emplace_back(map.ImageOf(view));
    for (size_t keypoint = 0; keypoint < image.point_of.size(); ++keypoint) {
      PointId& point = image.point_of[keypoint];
      image.features.keypoints[keypoint].colour = map.KeypointOf(map.Point(point).track[0]).colour;
      if (new_id[point] == kNone) {
        new_id[point] = static_cast<PointId>(later.points.size());
        later.points.emplace_back(map.Point(point)).track.clear();
      }
      point = new_id[point];
    }
  }
  return Map(std::move(later));
}

}  // namespace

LocalisingPipeline::LocalisingPipeline(StoredMap stored, const Camera& camera,
                                       const MappingOptions& options)
    : options_(ForLocalisingIn(stored, options)),
      worlds_(std::move(stored.worlds)),
      map_(KeyframesReadyFor(camera, options_, std::move(stored.map))),
      first_(map_.ViewCount()),
      pairs_(map_, options_.pairs, options_.seed),
      intake_(map_, options_.features, options_.refinement.calibration, statistics_),
      quick_extractors_(WithoutDoubling(options_.features)),
      filter_(NewFilter(Direction::kForwards)),
      steps_(map_, options_.keyframes),
      finder_(map_, pairs_, options_, statistics_),
      cameras_(map_, options_),
      mounts_(map_, pairs_, options_.registration, options_.triangulation, options_.seed),
      flow_(map_, options_.registration.flow, statistics_),
      thinner_(map_, steps_, pairs_, options_.thinning) {}

ViewFilter LocalisingPipeline::NewFilter(Direction direction) {
  return {map_,
          std::make_unique<RobustFilter>(map_.Cameras()[0].camera, options_.registration.filter,
                                         options_.seed),
          direction,
          nullptr,
          options_.seed,
          statistics_};
}

PoseEstimate LocalisingPipeline::Add(MappingFrame frame) {
  const ViewId view = intake_.Admit(frame);
  if (view > first_ && map_.GroupOf(map_.Before(view)) == map_.GroupOf(view))
    map_.SetZoom(view, map_.ImageOf(map_.Before(view)).framing.zoom);
  if (schedule_.WantsFeaturesAhead(0) || !flow_.Register(filter_.Predict(view), frame, filter_)) {
    if (PlaceBySift(view, frame)) {
      failures_ = 0;
      flow_.Arrive(view, frame);
      if (!schedule_.WantsFeaturesAhead(1)) flow_.SetSource(view, frame);
    } else {
      for (const ViewId one : map_.InstantOf(view)) thinner_.AfterLost(one, kNone);
      // By then, the last keyframe is no more likely than any other.
      if (++failures_ > options_.registration.max_failures_in_a_row) filter_.Reset();
    }
  }
  const double steps = view == first_ ? 1 : steps_.StepsPerFrame();
  const LocalisationOptions& own = options_.localisation;
  schedule_.Advance(steps > own.max_steps_to_follow ? 1 : steps / own.steps_per_sift);

  PoseEstimate estimate = map_.TrackingOf(view).filtered;
  const int model = map_.SubmapOf(view);
  if (model == kNone) return estimate;
  // Only another model is another world.
  if (std::exchange(last_model_, model) != model) {
    estimate.status = PoseStatus::kStarted;
  } else if (estimate.status == PoseStatus::kStarted) {
    estimate.status = PoseStatus::kRestarted;
  }
  return estimate;
}

bool LocalisingPipeline::PlaceBySift(ViewId view, MappingFrame& frame) {
  if (frame.image.total() <= options_.features.max_pixels_to_double) {
    if (view > first_ && map_.IsRegistered(map_.Before(view)) && !cameras_.IsOnlyAGuess(view)) {
      for (const ViewId one : map_.InstantOf(view))
        map_.SetFeatures(one, intake_.Extract(frame.OfView(one - view), quick_extractors_));
      if (const auto registration = finder_.BesideLast(filter_.Predict(view), filter_)) {
        Keep(*registration, filter_);
        return true;
      }
    }
    for (const ViewId one : map_.InstantOf(view)) frame.OfView(one - view).features.reset();
  }
  intake_.Describe(view, frame);
  return Place(view, filter_);
}

bool LocalisingPipeline::Place(ViewId view, ViewFilter& filter) {
  const ViewPrior prior = filter.Predict(view);
  std::optional<Registration> registration;
  const auto find = [&] {
    registration = finder_.NearLast(prior, filter);
    if (!registration) registration = finder_.Anywhere(prior, filter);
    return registration.has_value();
  };
  const auto find_with_other_camera = [&] {
    return map_.Cameras()[map_.GroupOf(view)].free.any() &&
           cameras_.TryOtherCamera(view, finder_.Suggestions(view), [&] {
             finder_.Forget(view);
             return find();
           });
  };
  // A wrong guess may fit well enough, at a wrong distance.
  if (cameras_.IsOnlyAGuess(view) ? !find_with_other_camera()
                                  : !find() && !find_with_other_camera())
    registration.reset();
  for (const ViewId other : map_.MountedWith(view)) {
    if (registration || other == view) continue;
    const ViewPrior own = filter.ForCompanion(prior, other);
    registration = finder_.NearLast(own, filter);
    if (!registration) registration = finder_.Anywhere(own, filter);
  }
  if (registration) Keep(*registration, filter);
  return registration.has_value();
}

void LocalisingPipeline::Keep(Registration registration, ViewFilter& filter) {
  const ViewId view = map_.LeadOf(registration.view);
  if (map_.MountedWith(view).size() > 1) {
    ViewMatches all{.keyframe = registration.keyframe,
                    .matches = registration.inliers,
                    .hint = registration.step.state.cam_from_world,
                    .assisted = registration.step.assisted,
                    .relocalised = registration.relocalised,
                    .edge_kind = registration.edge_kind};
    MatchOtherCameras(map_, registration.view, steps_, options_.registration, all);
    const ViewPrior prior = filter.Predict(view);
    registration =
        filter
            .Update(
                registration.view == view ? prior : filter.ForCompanion(prior, registration.view),
                all)
            .value_or(registration);
  }
  filter.Commit(registration);
  FindMounts(view);
  map_.MakeNonKeyframe(registration.view, registration.inliers, registration.keyframe,
                       registration.others);
  Timed(statistics_.seconds.refinement, [&] { cameras_.AfterView(view); });
  filter.MoveTo(view, 1);
  filter.SetKeyframe(registration.keyframe);
}

void LocalisingPipeline::FindMounts(ViewId lead) {
  for (const ViewId view : map_.InstantOf(lead)) {
    if (map_.IsRegistered(view)) continue;
    ViewFilter alone = NewFilter(Direction::kForwards);
    const std::optional<Registration> own = finder_.Anywhere(alone.Predict(view), alone);
    if (own && map_.ShareAWorld(own->keyframe, lead))
      mounts_.Adopt(view, own->step.state.cam_from_world);
  }
}

std::vector<ViewId> LocalisingPipeline::Localised() const {
  std::vector<ViewId> views;
  for (ViewId view = first_; view < map_.ViewCount(); ++view) {
    if (map_.IsRegistered(view) && map_.IsLead(view)) views.push_back(view);
  }
  return views;
}

void LocalisingPipeline::FitAll() {
  for (int submap = 0; submap < map_.SubmapCount(); ++submap) FitNonKeyframes(map_, submap, first_);
}

Reconstruction LocalisingPipeline::Finish() {
  flow_.End(intake_, options_.registration.local_matching, options_.triangulation.max_error);
  flow_.Forget();
  Backfill(
      map_, options_.registration.max_failures_in_a_row,
      [this](Direction direction) { return NewFilter(direction); },
      [this](ViewId view, ViewFilter& filter) { return Place(view, filter); })
      .PlaceLeftovers(first_);
  const TimeInto timer(statistics_.seconds.refinement);
  // A camera that sees nothing of the map cannot contradict its mount.
  for (int group = 0; group < std::ssize(map_.Cameras()); ++group) {
    std::optional<Mount> mount = map_.Cameras()[group].mount;
    if (mount && mount->given && !std::exchange(mount->is_found, true))
      map_.SetMount(group, *mount);
  }
  const std::vector<ViewId> views = Localised();
  FitAll();
  // The velocities, the camera and the poses depend on each other.
  constexpr int kRounds = 2;
  for (int round = 0; round < kRounds && cameras_.Settle(views); ++round) FitAll();
  cameras_.WidenCovariances(views);
  return Conclude();
}

Reconstruction LocalisingPipeline::Conclude() {
  const Map own = LaterPartOf(map_, first_);
  ExportOptions all_points = options_.result.points;
  all_points.is_localised = true;
  Reconstruction result = Export(own, all_points);
  map_models_ = own.SubmapsBySize();
  for (size_t model = 0; model < map_models_.size(); ++model)
    result.models[model].world = worlds_[map_models_[model]];
  for (ViewId i = 0; i < own.ViewCount(); ++i) {
    if (!own.IsRegistered(i))
      result.frames[i].reason = Describe(WhyUnplaced(own, i, options_.result.diagnosis));
  }
  if (result.models.empty()) {
    result.failure =
        "no frame shows a place that the map holds; check that it is the right map, and the camera "
        "if one was given";
    return result;
  }
  const Doubts all = Diagnose(own, result, options_.result.diagnosis);
  // The others are about the making of a model.
  result.warnings = Describe(
      Doubts{.frames_without_pose = all.frames_without_pose, .median_error = all.median_error},
      result);
  WarnOfRig(result);
  for (size_t model = 0; model < map_models_.size(); ++model) {
    if (map_models_.size() > 1 || map_models_[model] != 0)
      result.warnings.push_back(fmt::format(
          "the map has several worlds: the {} frames of model {} are in that of its model {}",
          result.models[model].frames, model, map_models_[model]));
  }
  return result;
}

}  // namespace ekfsfm
