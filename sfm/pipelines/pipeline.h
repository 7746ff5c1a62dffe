#pragma once

#include "sfm/backend/triangulation/triangulator.h"
#include "sfm/frontend/backfill.h"
#include "sfm/frontend/frame_sink.h"
#include "sfm/frontend/inertial_aid.h"
#include "sfm/frontend/live_tracker.h"
#include "sfm/pipelines/backend.h"
#include "sfm/pipelines/result/glimpser.h"

namespace ekfsfm {

struct FinishedMap : Conclusion {
  // By submap.
  std::map<int, World> worlds = {};
  // The map as an IMU or GPS has moved it, without descriptors.
  std::optional<Map> with_sensors = {};
};

// Told what comes next, as the step `done` + 1 of `total`.
using OnStep = std::function<void(std::string_view task, int done, int total)>;

// For fixes whose meaning only the path can settle. It gets each view's cam_from_world if that is
// in the largest model, and gives each view's fix.
using FixesByPath =
    std::function<std::vector<std::optional<Fix>>(std::span<const std::optional<Rigid3>>)>;

// Frames in, poses and points out. Mapper is its public face.
//
//   const std::unique_ptr<Pipeline> pipeline = MakePipeline(camera, {});
//   for (const MappingFrame& frame : frames) pipeline->Add(frame);
//   const Reconstruction result = pipeline->Finish().result;
//
// The loop over frames is in DefaultPipeline and in PaperPipeline. Here are the parts that both
// use, and what both do around that loop.
class Pipeline : public FrameSink {
 public:
  static constexpr int kFinishingSteps = 6;

  PoseEstimate Add(MappingFrame frame) override;
  FinishedMap Finish(const OnStep& on_step = {}, const FixesByPath& final_fixes = {});
  // As in Mapper.
  void AddImu(const ImuSample& sample);
  [[nodiscard]] bool InMetres() const { return aid_.InMetres(); }
  [[nodiscard]] const Backend& State() const { return *backend_; }

  // From within each Add().
  void ShowFramesTo(std::function<void(const Glimpse&)> viewer) { viewer_ = std::move(viewer); }
  [[nodiscard]] ColourUse UsesColours() const override {
    return viewer_ ? ColourUse::kWholeFrame : ColourUse::kAtKeypoints;
  }

  // For live use: adjustments of a large map are left for Finish().
  void KeepStepsShort() { haste_ = Haste::kLive; }
  // Nothing unless the newest view has a pose and features of its own. `image` is its image.
  [[nodiscard]] std::optional<TrackingReference> ReferenceAtNewest(const cv::Mat& image) const;

  [[nodiscard]] bool WantsFeatures(int frame) const override {
    return schedule_.WantsFeatures(frame);
  }
  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors() override {
    return intake_.Extractors();
  }

 protected:
  using NewPoseFilter = std::function<std::unique_ptr<PoseFilter>()>;

  Pipeline(std::unique_ptr<Backend> backend, NewPoseFilter new_pose_filter);

  // For a new frame that the map has no place for: it may begin a submap, with an earlier one.
  void TryToStart(ViewId view);
  [[nodiscard]] ViewId StartReference() const { return starter_.Reference(); }
  // For a new frame that has been placed: so may those be that were waiting before it.
  void CatchUp(ViewId view);
  // For a new keyframe that has its points: adjusts, closes loops, and moves the filter along.
  void Consolidate(const Registration& keyframe, ViewFilter& filter);

  std::unique_ptr<Backend> backend_;
  const MappingOptions& options_ = backend_->options;
  MappingStatistics& statistics_ = backend_->statistics;
  Map& map_ = backend_->map;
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
  virtual PoseEstimate MapFrame(MappingFrame frame) = 0;

  // One turn of the loop for a view that has its features. False if it gets no pose.
  virtual bool Place(ViewId view, ViewFilter& filter) = 0;

  // What KLT follows from now, if anything.
  [[nodiscard]] virtual const FlowSource* FollowedSource() const { return nullptr; }

  // The first thing that Finish() does.
  virtual void EndFrames() {}

  ViewFilter NewFilter(const NewPoseFilter& new_pose_filter, Direction direction);
  void Begin(const Start& start);
  void StartAmongLeftovers();
  // For the frames still left over: even a weak relocalisation, if the audit bears it out.
  void MakeLastTry();
  void TakeFixes(const FixesByPath& final_fixes);
  FinishedMap ConcludeWithSensors();

  Starter starter_;
  Backfill backfill_;
  Glimpser glimpser_{map_, statistics_};
  std::function<void(const Glimpse&)> viewer_;
  Haste haste_ = Haste::kNone;
};

// The one that `options.preset` names. Throws std::invalid_argument for an invalid camera or
// IMU, a camera to be estimated without refinement, or an IMU with the paper's preset.
std::unique_ptr<Pipeline> MakePipeline(const Camera& camera, const MappingOptions& options);

// Goes on with a map that it takes over. Any frames that come are another capture.
std::unique_ptr<Pipeline> MakePipeline(std::unique_ptr<Backend> backend);

}  // namespace ekfsfm
