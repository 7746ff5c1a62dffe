#pragma once

#include "sfm/loops/segment_joiner.h"
#include "sfm/mapping/frame_sink.h"
#include "sfm/mapping/mapping_options.h"
#include "sfm/refinement/map_refiner.h"
#include "sfm/registration/backfill.h"
#include "sfm/registration/live_tracker.h"
#include "sfm/result/glimpser.h"
#include "sfm/saved/anchors.h"
#include "sfm/saved/stored_map.h"
#include "sfm/sensors/inertial_aid.h"
#include "sfm/triangulation/triangulator.h"

namespace ekfsfm {

// Frames in, poses and points out. Mapper is its public face.
//
//   const std::unique_ptr<Pipeline> pipeline = MakePipeline(camera, {});
//   for (const MappingFrame& frame : frames) pipeline->Add(frame);
//   const Reconstruction result = pipeline->Finish();
//
// The loop over frames is in DefaultPipeline and in PaperPipeline. Here are the parts that both
// use, and what both do around that loop.
class Pipeline : public FrameSink {
 public:
  static constexpr int kFinishingSteps = 6;

  PoseEstimate Add(MappingFrame frame) override;
  // Told what comes next, as the step `done` + 1 of `total`.
  using OnStep = std::function<void(std::string_view task, int done, int total)>;
  Reconstruction Finish(const OnStep& on_step = {});
  // As in Mapper.
  void AddImu(const ImuSample& sample);
  [[nodiscard]] bool InMetres() const { return aid_.InMetres(); }

  // For fixes whose meaning only the path can settle. It gets each view's cam_from_world if that is
  // in the largest model, and gives each view's fix. Finish() asks just before it fuses them.
  using FixesByPath =
      std::function<std::vector<std::optional<Fix>>(std::span<const std::optional<Rigid3>>)>;
  void TakeFinalFixesFrom(FixesByPath fixes) { final_fixes_ = std::move(fixes); }

  // A copy of the map, without its provenance. Right after Finish(), it is in the result's world.
  [[nodiscard]] StoredMap Save() const;
  // These two come before any frame, and take the map out of `stored`. The first keeps its cameras,
  // for a pipeline that gets no frames. After the second, the frames are another capture.
  void Adopt(StoredMap& stored);
  void GoOnFrom(StoredMap& stored);
  void AdjustEverything() { refiner_.AdjustEverything(); }
  // Within each segment, for keyframes that were mapped apart. `part_of` is by view.
  void CloseLoopsBetween(std::span<const int> part_of);
  [[nodiscard]] int ViewCount() const { return map_.ViewCount(); }

  // From within each Add().
  void ShowFramesTo(std::function<void(const Glimpse&)> viewer) { viewer_ = std::move(viewer); }
  [[nodiscard]] ColourUse UsesColours() const override {
    return viewer_ ? ColourUse::kWholeFrame : ColourUse::kAtKeypoints;
  }

  // For live use: adjustments of a large map are left for Finish().
  void KeepStepsShort() { keeps_steps_short_ = true; }
  // Nothing unless the newest view has a pose and features of its own. `image` is its image.
  [[nodiscard]] std::optional<Foothold> FootholdAtNewest(const cv::Mat& image) const;

  [[nodiscard]] const MappingOptions& Options() const { return options_; }
  [[nodiscard]] bool WantsFeatures(int frame) const override {
    return schedule_.WantsFeatures(frame);
  }
  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors() override {
    return intake_.Extractors();
  }
  [[nodiscard]] const MappingStatistics& Statistics() const { return statistics_; }
  // Of the keyframes' features. Zero if it is not worth a warning.
  [[nodiscard]] double ShareOfMovers() const;
  // Whether the last Finish() warned of it.
  [[nodiscard]] bool HasLooseOrientations() const;

 protected:
  using NewPoseFilter = std::function<std::unique_ptr<PoseFilter>()>;

  Pipeline(const Camera& camera, const MappingOptions& options, NewPoseFilter new_pose_filter);

  // For a new frame that the map has no place for: it may begin a segment, with an earlier one.
  void TryToStart(ViewId view);
  [[nodiscard]] ViewId StartReference() const { return starter_.Reference(); }
  // For a new frame that has been placed: so may those be that were waiting before it.
  void CatchUp(ViewId view);
  // For a new keyframe that has its points: adjusts, closes loops, and moves the filter along.
  void Consolidate(const Registration& keyframe, ViewFilter& filter);

  MappingOptions options_;
  MappingStatistics statistics_;
  Map map_;
  PlaceIndex places_;
  PairGeometry pairs_;
  FeatureSchedule schedule_;
  FrameIntake intake_;
  ViewFilter filter_;
  KeyframePolicy keyframes_;
  Triangulator triangulator_;
  // Null without an IMU.
  std::unique_ptr<ImuFeed> imu_;
  InertialAid aid_;
  // Set at the end of a run, when no later view can say more about a frame.
  bool is_last_try_ = false;

 private:
  // What the last Finish() made its result from.
  [[nodiscard]] const Map& FinishedMap() const { return with_sensors_ ? *with_sensors_ : map_; }
  virtual PoseEstimate MapFrame(MappingFrame frame) = 0;

  // One turn of the loop for a view that has its features. False if it gets no pose.
  virtual bool Place(ViewId view, ViewFilter& filter) = 0;

  // What KLT follows from now, if anything.
  [[nodiscard]] virtual const FlowSource* FollowedSource() const { return nullptr; }

  // The first thing that Finish() does.
  virtual void EndFrames() {}

  [[nodiscard]] Haste HasteNow() const {
    return keeps_steps_short_ && !is_finishing_ ? Haste::kLive : Haste::kNone;
  }
  void AddPlace(ViewId keyframe);
  ViewFilter NewFilter(const NewPoseFilter& new_pose_filter, Direction direction);
  void Begin(const Start& start);
  // Returns how many times as large the scene around the keyframe has become.
  double CloseLoop(ViewId keyframe, LoopScope scope, const LoopCloser::PlaceTest& may_be = {});
  void StartAmongLeftovers();
  void JoinSegments();
  // Weak ties let a map drift. Each keyframe may now find a loop with later ones too.
  void CloseMissedLoops();
  void CloseSeams();
  // For the frames that are still left over: even a jump on little evidence, if the audit bears it
  // out.
  void MakeLastTry();
  void TakeFinalFixes();
  Reconstruction ConcludeWithSensors();

  Starter starter_;
  MapRefiner refiner_;
  LoopCloser loops_;
  Auditor auditor_;
  SegmentJoiner joiner_;
  Backfill backfill_;
  Glimpser glimpser_{map_, statistics_};
  std::function<void(const Glimpse&)> viewer_;
  FixesByPath final_fixes_;
  Anchors anchors_;
  // Of the last Finish(), until the next frame. The worlds are by segment, and the map that the
  // sensors have moved has no descriptors.
  std::map<int, World> worlds_;
  std::optional<Map> with_sensors_;
  bool keeps_steps_short_ = false;
  bool is_finishing_ = false;
};

// With only the usual camera and the shutter. Throws std::invalid_argument for an invalid one.
Map EmptyMap(const Camera& camera, const RefinementOptions& options);

// The one that `options.preset` names. Throws std::invalid_argument for an invalid camera or
// IMU, a camera to be estimated without refinement, or an IMU with the paper's preset.
std::unique_ptr<Pipeline> MakePipeline(const Camera& camera, const MappingOptions& options);

}  // namespace ekfsfm
