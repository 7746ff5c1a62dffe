#include "sfm/pipelines/pipeline.h"

#include <stdexcept>

#include "pose/camera_check.h"
#include "pose/rotation.h"
#include "sfm/pipelines/default_pipeline.h"
#include "sfm/pipelines/paper_pipeline.h"

namespace ekfsfm {

std::unique_ptr<Pipeline> MakePipeline(const Camera& camera, const MappingOptions& options) {
  MappingOptions own = options;
  // The paper keeps its start as it comes.
  if (options.preset == Preset::kPaper) own.refinement.start_keyframes = 0;
  StoredMap empty{EmptyMap(camera, options.refinement)};
  return MakePipeline(std::make_unique<Backend>(empty, own));
}

std::unique_ptr<Pipeline> MakePipeline(std::unique_ptr<Backend> backend) {
  const MappingOptions& options = backend->options;
  const Camera camera = backend->map.Cameras()[0].camera;
  if (options.refinement.estimate_camera && !options.refinement.enabled)
    throw std::invalid_argument("estimating the camera needs refinement");
  if (options.imu) RequireValid(*options.imu);
  if (options.imu && options.preset == Preset::kPaper)
    throw std::invalid_argument("the paper's preset takes no IMU");
  for (const auto& [other, is_guess] : options.refinement.calibration.rig) {
    RequireValid(other);
    if (options.preset == Preset::kPaper || options.registration.baseline != nullptr)
      throw std::invalid_argument("a rig needs the default preset and EKFPnP");
  }
  if (options.preset == Preset::kPaper)
    return std::make_unique<PaperPipeline>(std::move(backend), camera, options);
  return std::make_unique<DefaultPipeline>(std::move(backend), camera, options);
}

Pipeline::Pipeline(std::unique_ptr<Backend> backend, NewPoseFilter new_pose_filter)
    : backend_(std::move(backend)),
      intake_(map_, options_.features, options_.refinement.calibration, statistics_),
      filter_(NewFilter(new_pose_filter, Direction::kForwards)),
      keyframes_(map_, options_.keyframes),
      triangulator_(map_, options_.triangulation, options_.dynamic_features, statistics_),
      imu_(options_.imu ? std::make_unique<ImuFeed>(ImuFeed{*options_.imu}) : nullptr),
      aid_(map_, imu_.get(), statistics_),
      starter_(map_, options_.start, options_.dynamic_features,
               options_.refinement.calibration.may_change_lens, options_.seed, statistics_),
      backfill_(
          map_, options_.registration.max_failures_in_a_row,
          [this, make = std::move(new_pose_filter)](Direction way) { return NewFilter(make, way); },
          [this](ViewId view, ViewFilter& filter) { return Place(view, filter); }) {}

ViewFilter Pipeline::NewFilter(const NewPoseFilter& new_pose_filter, Direction direction) {
  return {map_,          new_pose_filter(), direction, options_.registration.baseline,
          options_.seed, statistics_};
}

PoseEstimate Pipeline::Add(MappingFrame frame) {
  if (!viewer_) return NoteMetres(MapFrame(std::move(frame)));
  cv::Mat image = WithColour(frame.image, frame.chroma);
  PoseEstimate pose = NoteMetres(MapFrame(std::move(frame)));
  const ViewId view = map_.NewestLead();
  viewer_(glimpser_.OfNewest(std::move(image), pose,
                             aid_.MetresFromWorldOf(view).value_or(Similarity3{})));
  return pose;
}

void Pipeline::AddImu(const ImuSample& sample) {
  if (!imu_) throw std::logic_error("AddImu() needs the option imu");
  imu_->log.Add(sample);
}

std::optional<TrackingReference> Pipeline::ReferenceAtNewest(const cv::Mat& image) const {
  const ViewId id = map_.NewestLead();
  const Image& viewer = map_.ImageOf(id);
  if (!map_.IsRegistered(id) || map_.TrackingOf(id).followed_from != kNone) return std::nullopt;
  const FlowSource* followed = FollowedSource();
  TrackingReference reference{
      .source = followed != nullptr && followed->Origin() == id
                    ? *followed
                    : FlowSource(map_, id, image, options_.registration.flow),
      .viewer = {viewer.camera, viewer.framing.size},
      .submap = map_.SubmapOf(id),
      .readout = map_.Readout(),
      .step = filter_.Last(),
      .metres_from_map = aid_.MetresFromWorldOf(id)};
  if (in_metres_by_rig_ && !reference.metres_from_map) reference.metres_from_map.emplace();
  reference.points = map_.ToCorrespondences(viewer.features, reference.source.Matches());
  reference.shifts = map_.Cameras()[viewer.framing.group].shifts;
  reference.viewer.framing.shift = viewer.framing.shift;
  reference.viewer.shutter_motion = viewer.shutter_motion;
  return reference;
}

void Pipeline::TryToStart(ViewId view) {
  if (mounts_.HasDepthByBaseline(view)) return BeginAlone(view);
  if (const std::optional<Start> start = starter_.Offer(view)) Begin(*start);
}

void Pipeline::Begin(const Start& start) {
  starter_.Clear();
  BeginSubmap(map_, start, options_.triangulation);
  LeaveOutStaticOverlay(map_, start.second, start.first, options_.dynamic_features);
  backend_->Link(start.first, start.second, PairSource::kOrder);
  LeaveOutDynamicFeatures(map_, *map_.PairOf(start.first, start.second), options_.dynamic_features);
  if (map_.HasRig()) BringInRig(map_.SubmapOf(start.first));
  for (const ViewId view : {start.first, start.second}) backend_->AddPlaces(view);
  backfill_.PlaceBefore(start.second);

  // Two poses in a row give the filter its velocities.
  filter_.Reset();
  if (const ViewId last = map_.Before(start.second); map_.IsRegistered(last)) filter_.Visit(last);
  filter_.Visit(start.second);
}

void Pipeline::CatchUp(ViewId view) {
  starter_.Clear();
  const Rigid3 before = map_.PoseOf(view);
  backfill_.PlaceBefore(view);
  const bool map_has_moved = PoseDifference(map_.PoseOf(view), before).norm() > 0;
  if (!map_has_moved) return;
  filter_.Reset();
  filter_.Visit(view);
}

void Pipeline::Consolidate(const Registration& keyframe, ViewFilter& filter) {
  const ViewId view = keyframe.view;
  // Only a change of the whole submap's scale changes it.
  const double depth = map_.ImageOf(view).depth;
  if (mounts_.Find(map_.LeadOf(view), keyframe.keyframe))
    TriangulateCompanions(map_.SubmapOf(view));
  backend_->refiner.AfterKeyframe(view, haste_);
  double growth = map_.ImageOf(view).depth / depth;
  if (keyframes_.IsNewPlace(keyframe, map_.SameCameraAt(view, backend_->places.Latest()))) {
    // Without a bundle adjustment to follow, a loop would only bend the map.
    const LoopScope scope =
        options_.refinement.enabled ? LoopScope::kWholeMap : LoopScope::kOtherSubmaps;
    for (const ViewId place : backend_->PlacesAt(view))
      growth *= backend_->CloseLoop(place, scope, haste_);
    backend_->AddPlaces(view);
  }
  filter.MoveTo(view, growth);
}

}  // namespace ekfsfm
