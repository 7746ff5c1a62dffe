#include "sfm/mapping/pipeline.h"

#include <stdexcept>

#include "pose/camera_check.h"
#include "pose/rotation.h"
#include "sfm/calibration/camera_groups.h"
#include "sfm/mapping/default_pipeline.h"
#include "sfm/mapping/paper_pipeline.h"
#include "sfm/start/first_points.h"

namespace ekfsfm {

Map EmptyMap(const Camera& camera, const RefinementOptions& options) {
  RequireValid(camera);
  if (!std::isfinite(options.calibration.readout.value_or(0)))
    throw std::invalid_argument("the readout time is not a finite number");
  MapContents empty{.cameras = {UsualGroup(camera, options.estimate_camera, options.calibration)}};
  if (const std::optional<double> readout = options.calibration.readout)
    empty.shutter = {*readout == 0 ? Shutter::Kind::kGlobal : Shutter::Kind::kRolling, *readout};
  return Map(std::move(empty));
}

std::unique_ptr<Pipeline> MakePipeline(const Camera& camera, const MappingOptions& options) {
  if (options.refinement.estimate_camera && !options.refinement.enabled)
    throw std::invalid_argument("estimating the camera needs refinement");
  if (options.imu) RequireValid(*options.imu);
  if (options.imu && options.preset == Preset::kPaper)
    throw std::invalid_argument("the paper's preset takes no IMU");
  if (options.preset == Preset::kPaper) return std::make_unique<PaperPipeline>(camera, options);
  return std::make_unique<DefaultPipeline>(camera, options);
}

Pipeline::Pipeline(const Camera& camera, const MappingOptions& options,
                   NewPoseFilter new_pose_filter)
    : options_(options),
      map_(EmptyMap(camera, options.refinement)),
      places_(options.loops.index),
      pairs_(map_, options.pairs, options.seed),
      intake_(map_, options.features, options.refinement.calibration, statistics_),
      filter_(NewFilter(new_pose_filter, Direction::kForwards)),
      keyframes_(map_, options.keyframes),
      triangulator_(map_, options.triangulation, options.intruders, statistics_),
      imu_(options.imu ? std::make_unique<ImuFeed>(ImuFeed{*options.imu}) : nullptr),
      aid_(map_, imu_.get(), statistics_),
      starter_(map_, options.start, options.refinement.calibration.may_change_lens, options.seed,
               statistics_),
      refiner_(map_, options.refinement, options.triangulation, statistics_),
      loops_(map_, places_, options.loops, options.triangulation, options.seed, statistics_),
      auditor_(map_, pairs_, options.audit, statistics_),
      joiner_(map_, places_, loops_, auditor_, options.loops.joins),
      backfill_(
          map_, options.registration.max_failures_in_a_row,
          [this, make = std::move(new_pose_filter)](Direction way) { return NewFilter(make, way); },
          [this](ViewId view, ViewFilter& filter) { return Place(view, filter); }) {}

ViewFilter Pipeline::NewFilter(const NewPoseFilter& new_pose_filter, Direction direction) {
  return {map_,          new_pose_filter(), direction, options_.registration.rival,
          options_.seed, statistics_};
}

PoseEstimate Pipeline::Add(MappingFrame frame) {
  worlds_.clear();
  with_sensors_.reset();
  if (!viewer_) return MapFrame(std::move(frame));
  cv::Mat image = WithColour(frame.image, frame.chroma);
  PoseEstimate pose = MapFrame(std::move(frame));
  const ViewId view = map_.ViewCount() - 1;
  viewer_(glimpser_.OfNewest(std::move(image), pose,
                             aid_.MetresFromWorldOf(view).value_or(Similarity3{})));
  return pose;
}

void Pipeline::AddImu(const ImuSample& sample) {
  if (!imu_) throw std::logic_error("AddImu() needs the option imu");
  imu_->log.Add(sample);
}

std::optional<Foothold> Pipeline::FootholdAtNewest(const cv::Mat& image) const {
  const ViewId id = map_.ViewCount() - 1;
  const Image& view = map_.ImageOf(id);
  if (!map_.FrameOf(id).IsRegistered() || map_.TrackingOf(id).followed_from != kNone)
    return std::nullopt;
  const FlowSource* followed = FollowedSource();
  Foothold foothold{.source = followed != nullptr && followed->Origin() == id
                                  ? *followed
                                  : FlowSource(map_, id, image, options_.registration.flow),
                    .viewer = {view.camera, view.framing.size},
                    .segment = map_.FrameOf(id).segment,
                    .readout = map_.CameraShutter().readout,
                    .step = filter_.Last(),
                    .metres_from_map = aid_.MetresFromWorldOf(id)};
  foothold.points = map_.ToCorrespondences(view.features, foothold.source.Matches());

  foothold.viewer.sweep = view.sweep;
  return foothold;
}

void Pipeline::AddPlace(ViewId keyframe) {
  map_.MarkAsPlace(keyframe);
  places_.Add(keyframe, map_.ImageOf(keyframe).features);
}

void Pipeline::TryToStart(ViewId view) {
  if (const std::optional<Start> start = starter_.Offer(view)) Begin(*start);
}

void Pipeline::Begin(const Start& start) {
  starter_.Clear();
  BeginSegment(map_, start, options_.triangulation);
  LeaveOutFixtures(map_, start.second, start.first, options_.intruders);
  LeaveOutMovers(map_, start.second, start.first, options_.intruders);
  for (const ViewId view : {start.first, start.second}) AddPlace(view);
  backfill_.PlaceBefore(start.second);

  // Two poses in a row give the filter its velocities.
  filter_.Reset();
  if (map_.FrameOf(start.second - 1).IsRegistered()) filter_.Visit(start.second - 1);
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
  refiner_.AfterKeyframe(view, HasteNow());
  double growth = 1;
  if (keyframes_.IsNewPlace(keyframe, places_.Latest())) {
    // Without an adjustment to follow, a loop would only bend the map.
    growth = CloseLoop(
        view, options_.refinement.enabled ? LoopScope::kWholeMap : LoopScope::kOtherSegments);
    AddPlace(view);
  }
  filter.MoveTo(view, growth);
}

double Pipeline::CloseLoop(ViewId keyframe, LoopScope scope, const LoopCloser::PlaceTest& may_be) {
  const std::optional<Loop> loop = loops_.Find(keyframe, scope, may_be);
  if (!loop || (!map_.ShareAWorld(keyframe, loop->place) && !joiner_.IsConvincing(*loop))) return 1;
  const double depth_before = map_.MedianDepth(keyframe);
  loops_.Close(*loop);
  if (loop->is_slight) return 1;
  refiner_.AfterLoop(keyframe, HasteNow());
  return map_.MedianDepth(keyframe) / depth_before;
}

}  // namespace ekfsfm
