#pragma once

#include "sfm/frontend/flow_matcher.h"
#include "sfm/frontend/frame_sink.h"
#include "sfm/frontend/mount_finder.h"
#include "sfm/pipelines/localise/camera_fitter.h"
#include "sfm/pipelines/localise/place_finder.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// Frames in, poses in a finished map out. Localizer is its public face. It adds views that follow
// the map's keyframes, and moves no keyframe and no point.
class LocalisingPipeline final : public FrameSink {
 public:
  // Throws std::invalid_argument for an invalid camera or readout.
  LocalisingPipeline(StoredMap stored, const Camera& camera, const MappingOptions& options);

  PoseEstimate Add(MappingFrame frame) override;
  [[nodiscard]] bool WantsFeatures(int frame) const override {
    return schedule_.WantsFeatures(frame);
  }
  [[nodiscard]] ExtractorPool<FeatureExtractor>& Extractors(int /*camera*/) override {
    return quick_extractors_;
  }

  [[nodiscard]] ColourUse UsesColours() const override { return ColourUse::kNone; }

  // Of the frames that were added, with the points that they see.
  Reconstruction Finish();

  // The map's model that the last pose was in, or kNone.
  [[nodiscard]] int LastModel() const { return last_model_; }
  // For each model of the last Finish(), the map's.
  [[nodiscard]] const std::vector<int>& MapModels() const { return map_models_; }
  [[nodiscard]] size_t CameraCount() const {
    return 1 + options_.refinement.calibration.rig.size();
  }
  [[nodiscard]] const MappingStatistics& Statistics() const { return statistics_; }

 private:
  ViewFilter NewFilter(Direction direction);
  // A small image is searched without being doubled, which takes a quarter of the time and will do
  // for a small step. Failing that, it gets all its features. False if it gets no pose.
  bool PlaceBySift(ViewId view, MappingFrame& frame);
  // For a view that has those.
  bool Place(ViewId view, ViewFilter& filter);
  // By the points of the rig's other cameras too.
  void Keep(Registration registration, ViewFilter& filter);
  // Places each camera whose mount is not found on its own, which shows that.
  void FindMounts(ViewId lead);
  void FitAll();
  [[nodiscard]] std::vector<ViewId> Localised() const;
  [[nodiscard]] Reconstruction Conclude();

  MappingOptions options_;
  MappingStatistics statistics_;
  std::vector<World> worlds_;
  Map map_;
  // The first view that is not the map's own.
  ViewId first_;
  PairGeometry pairs_;
  FeatureSchedule schedule_;
  FrameIntake intake_;
  ExtractorPool<FeatureExtractor> quick_extractors_;
  ViewFilter filter_;
  KeyframePolicy steps_;
  PlaceFinder finder_;
  CameraFitter cameras_;
  MountFinder mounts_;
  FlowMatcher flow_;
  MapThinner thinner_;
  // Frames in a row without a pose.
  int failures_ = 0;
  int last_model_ = kNone;
  std::vector<int> map_models_;
};

}  // namespace ekfsfm
