#pragma once

#include "sfm/backend/triangulation/triangulator.h"
#include "sfm/frontend/backfill.h"
#include "sfm/frontend/frame_sink.h"
#include "sfm/frontend/inertial_aid.h"
#include "sfm/frontend/live_tracker.h"
#include "sfm/frontend/mount_finder.h"
#include "sfm/frontend/spare_pictures.h"
#include "sfm/graph/track_score.h"
#include "sfm/pipelines/backend.h"
#include "sfm/pipelines/result/glimpser.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

struct Review {
  // Two if the view graph gave a second opinion.
  int passes = 1;
  // The frames' given order was of no use.
  bool order_was_found = false;
};

struct FinishedMap {
  Reconstruction result;
  Review review = {};
  // By submap.
  std::map<int, World> worlds = {};
  // The map as the sensors and the survey have moved it, without descriptors.
  std::optional<Map> with_sensors = {};
};

// Told what comes next, as the step `done` + 1 of `total`.
using OnStep = std::function<void(std::string_view task, int done, int total)>;

// For fixes whose meaning only the path can settle. It gets each view's cam_from_world if that is
// in the largest model, and gives each view's fix.
using FixesByPath =
    std::function<std::vector<std::optional<Fix>>(std::span<const std::optional<Rigid3>>)>;

// Each may be empty.
struct FinishHooks {
  OnStep on_step = {};
  FixesByPath final_fixes = {};
  // Then no second opinion is sought.
  std::function<bool()> is_cancelled = {};
  // Asked once the map has its final views.
  std::function<Survey(const Map&)> survey = {};
};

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
  static constexpr int kFinishingSteps = 5;

  PoseEstimate Add(MappingFrame frame) override;
  FinishedMap Finish(const FinishHooks& hooks = {});
  // As in Mapper.
  void AddImu(const ImuSample& sample);
  [[nodiscard]] bool InMetres() const { return aid_.InMetres() || in_metres_by_rig_; }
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
  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors(int camera) override {
    return intake_.Extractors(camera);
  }

 protected:
  using NewPoseFilter = std::function<std::unique_ptr<PoseFilter>()>;

  Pipeline(std::unique_ptr<Backend> backend, NewPoseFilter new_pose_filter);

  // For a new frame that the map has no place for: it may begin a submap, with an earlier one.
  void TryToStart(ViewId view);
  [[nodiscard]] ViewId StartReference() const { return starter_.Reference(); }
  // For a new frame that the map has no place for: the cameras whose mounts are in doubt are taken
  // on what is known so far. Whether that has brought one in.
  bool SettleMounts(ViewId lost);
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
  SparePictures spares_;
  ViewFilter filter_;
  KeyframePolicy keyframes_;
  Triangulator triangulator_;
  // Null without an IMU.
  std::unique_ptr<ImuFeed> imu_;
  InertialAid aid_;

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
  // These are in pipeline_rig.cc. The first is for an instant whose baseline gives it depth.
  void BeginAlone(ViewId lead);
  // For a submap that the first camera has made alone.
  void BringInRig(int submap);
  // Gives the companions that have just got their poses their points.
  void TriangulateCompanions(int submap);
  // An instant alone says nothing that its neighbours' model does not.
  void WithdrawLoneInstants();
  // Marks where the rig has brought the map into metres.
  PoseEstimate NoteMetres(PoseEstimate estimate);
  void StartAmongLeftovers();
  // Places what frames it can of those left over, merges submaps, and audits the edges.
  void Settle();
  // In pipeline_doubt.cc. It verifies the pairs that the frames have brought.
  [[nodiscard]] bool IsInDoubt();
  // In second_opinion.cc. Solves the view graph on its own, and keeps the better map.
  Review SeekSecondOpinion();
  // `bare` has no poses. Also gives the measure to compare maps by.
  std::pair<std::unique_ptr<Pipeline>, TrackScore> SolveAfresh(Map& bare) const;
  void TakeFixes(const FixesByPath& final_fixes);
  FinishedMap ConcludeWithSensors(const std::map<int, World>& by_rig, const Survey& survey);

  Starter starter_;
  MountFinder mounts_{map_, backend_->pairs, options_.registration, options_.triangulation,
                      options_.seed};
  bool in_metres_by_rig_ = false;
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
