#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/features/extractor.h"
#include "sfm/loops/loop_closer.h"
#include "sfm/mapping/feature_schedule.h"
#include "sfm/refinement/map_refiner.h"
#include "sfm/registration/registrar.h"
#include "sfm/start/starter.h"

namespace ekfsfm {

struct MappingOptions {
  Preset preset = Preset::kDefault;
  // Bundle adjustment and loop closure.
  bool refine = true;
  // Refine the focal length and k1 too.
  bool estimate_camera = false;
  std::uint32_t seed = 0;
  // A single-frame solver to compare with, in place of EKFPnP.
  PnpSolver rival = nullptr;
  FeatureOptions features = {};
};

struct MappingFrame {
  cv::Mat image;
  double time = 0;
  // Extracted in advance. They save time, and never change the result.
  std::optional<Features> features = {};
  // Set for both of the first two frames, this starts the map as the paper does.
  std::optional<Rigid3> known_cam_from_world = {};
};

struct MappingStatistics {
  // Frames for which RANSAC P3P supplied the filter's linearisation point.
  int assisted = 0;
  int restarts = 0;
  int relocalisations = 0;
  int followed_by_flow = 0;
  int loops = 0;
  int joins = 0;

  struct Seconds {
    double features = 0;
    double start = 0;
    double registration = 0;
    double triangulation = 0;
    double loops = 0;
    double refinement = 0;
  } seconds;
};

// Chains the stages. Mapper is its public face.
class MapBuilder {
 public:
  MapBuilder(const Camera& camera, const MappingOptions& options);

  PoseEstimate Add(MappingFrame frame);
  Reconstruction Finish();

  [[nodiscard]] const FeatureSchedule& Schedule() const { return schedule_; }
  [[nodiscard]] const MappingStatistics& Statistics() const { return statistics_; }

 private:
  ViewId AddView(const MappingFrame& frame);
  bool Follow(ViewId view, const cv::Mat& image);
  bool Place(ViewId view, Registrar& registrar);
  void Accept(ViewId view, const Registration& registration, Registrar& registrar);
  void AddFollower(ViewId view, const Registration& registration, ViewId parent);
  void AddKeyframe(ViewId view, const Registration& registration, Registrar& registrar);
  void AddPlace(ViewId keyframe);
  void Triangulate(ViewId keyframe, const Registration& registration);
  void Refine(ViewId keyframe);
  // Returns by what factor the map around the keyframe has grown.
  double CloseLoops(ViewId keyframe, bool within_segment);

  void StartFromKnownPoses(ViewId second);
  void BeginSegment(const Start& start, const Rigid3& first_from_world);
  // Registers the frames without a pose that lead up to this one.
  void PlaceEarlierFrames(ViewId view);
  void PlaceLeftovers();
  void JoinSegments();

  // In units of the way from one keyframe to the next.
  [[nodiscard]] double MotionBetween(const Rigid3& one, const Rigid3& other, double depth) const;
  [[nodiscard]] double CurrentMotion() const;

  MappingOptions options_;
  RegistrationOptions registration_;
  RefinementOptions refinement_;
  Map map_;
  PlaceIndex index_;
  Starter starter_;
  Registrar registrar_;
  FeatureExtractor extractor_;
  FeatureSchedule schedule_;
  // The last frame with features. It is prepared for KLT only when a frame needs that.
  std::pair<ViewId, cv::Mat> flow_image_ = {kNone, {}};
  std::optional<FlowSource> flow_source_;
  ViewId last_place_ = kNone;
  int segments_ = 0;
  size_t keyframes_at_calibration_ = 0;
  MappingStatistics statistics_;
};

}  // namespace ekfsfm
