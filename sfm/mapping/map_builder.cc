#include "sfm/mapping/map_builder.h"

#include <stdexcept>

#include "pose/camera_check.h"
#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/mapping/export.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/epipolar.h"
#include "sfm/matching/epipolar_matcher.h"
#include "sfm/stopwatch.h"
#include "sfm/triangulation/track_builder.h"

namespace ekfsfm {
namespace {

// Keyframes aim to be this far apart: as seen from the scene, or in turn of the field of view.
constexpr double kKeyframeParallax = Radians(3.5);
constexpr double kKeyframeTurn = 0.12;
constexpr size_t kTriangulationNeighbours = 2;
constexpr size_t kStartKeyframes = 8;

constexpr double kKeyframesPerPlace = 1.4;

double MedianDepth(const Map& map, ViewId view) {
  std::vector<double> depths;
  for (const PointMatch& match : map.MatchesOf(view))
    depths.push_back(map.views[view].ToCamera(map.points[match.point].position).z());
  return depths.empty() ? 1 : Median(depths);
}

std::vector<Match> MatchesFittingPoses(const Map& map, const Start& start, double max_error) {
  const std::vector<RayPair> rays = ToRayPairs(
      map.views[start.first].features, map.views[start.second].features, start.matches, map.camera);
  return KeepEpipolarInliers(start.matches, rays, EssentialMatrix(start.second_from_first),
                             max_error);
}

Matrix6d CovarianceGivenPoints(const Map& map, ViewId view) {
  const View& seen = map.views[view];
  return PoseFilter(map.camera, {})
      .Try(0, map.ToCorrespondences(seen.features, map.MatchesOf(view)), seen.CamFromWorld())
      .Estimate()
      .covariance;
}

}  // namespace

MapBuilder::MapBuilder(const Camera& camera, const MappingOptions& options)
    : options_(options),
      registration_{.preset = options.preset, .rival = options.rival, .seed = options.seed},
      refinement_{.refine_camera = options.estimate_camera},
      map_{.camera = camera, .views = {}, .points = {}},
      starter_({.guessed_camera = options.estimate_camera, .seed = options.seed}),
      registrar_(map_, index_, registration_),
      extractor_(options.features) {
  RequireValid(camera);
  if (options.estimate_camera && !options.refine)
    throw std::invalid_argument("estimating the camera needs refinement");
}

PoseEstimate MapBuilder::Add(MappingFrame frame) {
  const ViewId view = AddView(frame);
  if (schedule_.WantsFeatures(view) || !Follow(view, frame.image)) {
    map_.views[view].features =
        frame.features
            ? std::move(*frame.features)
            : Timed(statistics_.seconds.features, [&] { return extractor_.Extract(frame.image); });
    if (options_.preset == Preset::kPaper) {
      for (Keypoint& keypoint : map_.views[view].features.keypoints) keypoint.sigma = 1;
    }
    if (map_.views[view].known) {
      StartFromKnownPoses(view);
    } else if (segments_ > 0 && Place(view, registrar_)) {
      starter_.Clear();
      PlaceEarlierFrames(view);
    } else if (const std::optional<Start> start =
                   Timed(statistics_.seconds.start, [&] { return starter_.Offer(map_, view); })) {
      BeginSegment(*start, {});
    }
    if (map_.views[view].IsRegistered() && !schedule_.WantsFeatures(view + 1)) {
      flow_image_ = {view, frame.image.clone()};
      flow_source_.reset();
    }
  }
  schedule_.Advance(CurrentMotion());
  return map_.views[view].filtered;
}

ViewId MapBuilder::AddView(const MappingFrame& frame) {
  if (frame.image.empty() || (frame.image.type() != CV_8UC1 && frame.image.type() != CV_8UC3)) {
    throw std::invalid_argument("a frame must be an 8-bit grey or BGR image");
  }
  if (!std::isfinite(frame.time) || (!map_.views.empty() && frame.time <= map_.views.back().time)) {
    throw std::invalid_argument("each frame's time must be finite and later than the last");
  }
  const Eigen::Vector2i size(frame.image.cols, frame.image.rows);
  if (!map_.views.empty() && size != map_.image_size)
    throw std::invalid_argument("every frame must have the size of the first");
  map_.image_size = size;
  View& view = map_.views.emplace_back();
  view.time = view.filtered.time = frame.time;
  if (frame.known_cam_from_world && map_.views.size() <= 2 &&
      (&view == map_.views.data() || map_.views[0].known)) {
    view.known = true;
    view.SetPose(*frame.known_cam_from_world);
  }
  return static_cast<ViewId>(map_.views.size()) - 1;
}

bool MapBuilder::Follow(ViewId view, const cv::Mat& image) {
  if (flow_image_.first == kNone || !map_.views[view - 1].IsRegistered()) return false;
  const TimeInto timer(statistics_.seconds.registration);
  if (!flow_source_) flow_source_.emplace(map_, flow_image_.first, ToGrey(flow_image_.second));
  const std::optional<Registration> registration =
      registrar_.ByFlow(view, *flow_source_, ToGrey(image), map_.views[view].features);
  if (!registration) return false;
  Accept(view, *registration, registrar_);
  AddFollower(view, *registration, registration->keyframe);
  ++statistics_.followed_by_flow;
  return true;
}

bool MapBuilder::Place(ViewId view, Registrar& registrar) {
  const std::optional<Registration> registration =
      Timed(statistics_.seconds.registration, [&] { return registrar.ByFeatures(view); });
  if (!registration) return false;
  Accept(view, *registration, registrar);

  const View& placed = map_.views[view];
  const std::vector<ViewId> sharing = map_.KeyframesSeeing(
      registration->inliers, static_cast<int>(registration->inliers.size()) / 3 + 1);
  // A keyframe from much the same place makes this one needless, unless the map is slipping away.
  const auto stands_in = [&](ViewId keyframe) {
    return MotionBetween(placed.CamFromWorld(), map_.views[keyframe].CamFromWorld(), placed.depth) <
               0.5 &&
           3 * registration->inliers.size() > map_.MatchesOf(keyframe).size();
  };
  const auto parent = std::find_if(sharing.begin(), sharing.end(), stands_in);
  if (parent != sharing.end() && options_.preset == Preset::kDefault) {
    AddFollower(view, *registration, *parent);
    registrar.SetKeyframe(*parent);
  } else {
    AddKeyframe(view, *registration, registrar);
  }
  return true;
}

void MapBuilder::Accept(ViewId view, const Registration& registration, Registrar& registrar) {
  registrar.Commit(registration);
  View& placed = map_.views[view];
  placed.segment = map_.views[registration.keyframe].segment;
  placed.SetPose(registration.step.state.cam_from_world);
  placed.depth = registration.step.depth;
  placed.filtered = registration.step.Estimate();
  placed.filtered.time = placed.time;
  placed.covariance = placed.filtered.covariance;
  statistics_.assisted += registration.step.assisted ? 1 : 0;
  statistics_.restarts += registration.step.status == PoseStatus::kTracked ? 0 : 1;
  statistics_.relocalisations += registration.relocalised ? 1 : 0;
}

void MapBuilder::AddFollower(ViewId view, const Registration& registration, ViewId parent) {
  View& follower = map_.views[view];
  follower.parent = parent;
  follower.cam_from_parent = follower.CamFromWorld() * map_.views[parent].CamFromWorld().Inverse();
  Features kept;
  for (const PointMatch& match : registration.inliers) {
    kept.keypoints.push_back(follower.features.keypoints[match.keypoint]);
    follower.point_of.push_back(match.point);
  }
  follower.features = std::move(kept);
}

void MapBuilder::AddKeyframe(ViewId view, const Registration& registration, Registrar& registrar) {
  map_.views[view].keyframe = true;
  map_.views[view].point_of.assign(map_.views[view].features.keypoints.size(), kNone);
  Triangulate(view, registration);
  Refine(view);
  // Close keyframes look alike, so in video only some serve as places.
  const View& place = map_.views[last_place_];
  const View& added = map_.views[view];
  const bool is_new_place =
      place.segment != added.segment || registration.relocalised ||
      MotionBetween(added.CamFromWorld(), place.CamFromWorld(), added.depth) > kKeyframesPerPlace;
  registrar.MoveTo(view, is_new_place ? CloseLoops(view, options_.refine) : 1);
  if (is_new_place) AddPlace(view);
}

void MapBuilder::AddPlace(ViewId keyframe) {
  index_.Add(keyframe, map_.views[keyframe].features);
  last_place_ = keyframe;
}

void MapBuilder::Triangulate(ViewId keyframe, const Registration& registration) {
  const TimeInto timer(statistics_.seconds.triangulation);
  const TriangulationOptions& options = refinement_.triangulation;
  for (const PointMatch& match : registration.inliers)
    map_.AddObservation(match.point, {keyframe, match.keypoint});
  if (options_.preset == Preset::kPaper) {
    return TriangulateOnce(map_, keyframe, registration.keyframe, registration.keyframe_matches,
                           options);
  }

  std::vector<ViewId> others = {registration.keyframe};
  for (const ViewId other : map_.Neighbourhood(keyframe, kTriangulationNeighbours)) {
    if (other != keyframe && other != others[0] && others.size() < kTriangulationNeighbours)
      others.push_back(other);
  }
  for (const ViewId other : others) {
    LinkKeyframes(map_, keyframe, other, MatchAlongEpipolarLines(map_, keyframe, other), options);
  }
  RetriangulateSeenBy(map_, keyframe, options);
}

void MapBuilder::Refine(ViewId keyframe) {
  const TimeInto timer(statistics_.seconds.refinement);
  const int segment = map_.views[keyframe].segment;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  // A filter keeps the error of its start, so in every mode that is solved as a whole.
  const bool is_starting = keyframes.size() <= kStartKeyframes &&
                           options_.preset == Preset::kDefault && !map_.views[keyframes[0]].known;
  // At geometric intervals, so that the total stays linear in the sequence's length.
  const bool calibration_is_due =
      options_.estimate_camera && 3 * keyframes.size() >= 4 * keyframes_at_calibration_;
  if (calibration_is_due || is_starting) {
    keyframes_at_calibration_ = keyframes.size();
    RefineSegment(map_, segment, refinement_);
  } else if (options_.refine) {
    RefineAround(map_, keyframe, refinement_);
  }
}

double MapBuilder::CloseLoops(ViewId keyframe, bool within_segment) {
  if (!within_segment && segments_ == 1) return 1;
  const TimeInto timer(statistics_.seconds.loops);
  const std::optional<Loop> loop =
      FindLoop(map_, keyframe, index_, {within_segment, within_segment ? 1 : 2, options_.seed});
  if (!loop) return 1;
  ++(map_.views[loop->place].segment == map_.views[keyframe].segment ? statistics_.loops
                                                                     : statistics_.joins);
  const double depth_before = MedianDepth(map_, keyframe);
  CloseLoop(map_, *loop, refinement_.triangulation);
  if (loop->is_slight) return 1;
  if (options_.refine) RefineSegment(map_, map_.views[keyframe].segment, refinement_);
  return MedianDepth(map_, keyframe) / depth_before;
}

void MapBuilder::StartFromKnownPoses(ViewId second) {
  if (second == 0) return;
  const View& first = map_.views[0];
  const Rigid3 first_from_world = first.CamFromWorld();
  BeginSegment({0, second, map_.views[second].CamFromWorld() * first_from_world.Inverse(),
                MatchDescriptors(first.features.descriptors,
                                 map_.views[second].features.descriptors, {.max_ratio = 0.8})},
               first_from_world);
}

void MapBuilder::BeginSegment(const Start& start, const Rigid3& first_from_world) {
  starter_.Clear();
  map_.views[start.first].SetPose(first_from_world);
  map_.views[start.second].SetPose(start.second_from_first * first_from_world);
  for (const ViewId id : {start.first, start.second}) {
    View& view = map_.views[id];
    view.segment = segments_;
    view.keyframe = true;
    view.point_of.assign(view.features.keypoints.size(), kNone);
    AddPlace(id);
  }
  ++segments_;
  LinkKeyframes(map_, start.first, start.second,
                MatchesFittingPoses(map_, start, refinement_.triangulation.max_error),
                refinement_.triangulation);
  RetriangulateSeenBy(map_, start.second, refinement_.triangulation);
  for (const ViewId id : {start.first, start.second}) {
    View& view = map_.views[id];
    view.depth = MedianDepth(map_, id);
    view.filtered = {.time = view.time,
                     .status = PoseStatus::kStarted,
                     .cam_from_world = view.CamFromWorld(),
                     .inliers = static_cast<int>(map_.MatchesOf(id).size())};
    if (!view.known) view.covariance = view.filtered.covariance = CovarianceGivenPoints(map_, id);
  }
  PlaceEarlierFrames(start.second);

  registrar_.Reset();
  if (map_.views[start.second - 1].IsRegistered()) registrar_.Visit(start.second - 1);
  registrar_.Visit(start.second);
}

void MapBuilder::PlaceEarlierFrames(ViewId view) {
  // Frames that still fail are tried once more at the end.
  constexpr int kMaxFailuresInARow = 2;
  if (map_.views[view - 1].IsRegistered() && (view < 2 || map_.views[view - 2].IsRegistered()))
    return;
  Registrar backwards(map_, index_, registration_, Registrar::Direction::kBackwards);
  backwards.Visit(view);
  const Rigid3 before = map_.views[view].CamFromWorld();
  int failures = 0;
  for (ViewId earlier = view - 1; earlier >= 0 && failures < kMaxFailuresInARow; --earlier) {
    const View& candidate = map_.views[earlier];
    if (!candidate.IsRegistered()) {
      failures = Place(earlier, backwards) ? 0 : failures + 1;
    } else if (candidate.keyframe && candidate.segment == map_.views[view].segment &&
               candidate.filtered.status == PoseStatus::kStarted) {
      backwards.Visit(earlier);
    } else {
      break;
    }
  }
  if (PoseDifference(map_.views[view].CamFromWorld(), before).norm() > 0) {
    registrar_.Reset();
    registrar_.Visit(view);
  }
}

void MapBuilder::PlaceLeftovers() {
  const auto count = static_cast<ViewId>(map_.views.size());
  const auto sweep = [&](Registrar::Direction direction) {
    Registrar registrar(map_, index_, registration_, direction);
    bool placed_any = false;
    for (ViewId i = 0; i < count; ++i) {
      const ViewId view = direction == Registrar::Direction::kForwards ? i : count - 1 - i;
      if (map_.views[view].IsRegistered()) {
        registrar.Reset();
        registrar.Visit(view);
      } else {
        placed_any |= Place(view, registrar);
      }
    }
    return placed_any;
  };
  for (bool progress = true; progress;) {
    progress = sweep(Registrar::Direction::kForwards);
    progress |= sweep(Registrar::Direction::kBackwards);
  }
}

void MapBuilder::JoinSegments() {
  for (int segment = segments_ - 1; segment > 0; --segment) {
    for (const ViewId keyframe : map_.KeyframesOf(segment)) {
      if (map_.views[keyframe].segment == segment) CloseLoops(keyframe, false);
    }
  }
}

Reconstruction MapBuilder::Finish() {
  if (segments_ > 0) PlaceLeftovers();
  const bool all_placed = std::all_of(map_.views.begin(), map_.views.end(),
                                      [](const View& view) { return view.IsRegistered(); });
  if (const std::optional<Start> start = all_placed ? std::nullopt : starter_.LastChance(map_)) {
    if (!map_.views[start->first].IsRegistered() && !map_.views[start->second].IsRegistered()) {
      BeginSegment(*start, {});
      PlaceLeftovers();
    }
  }
  starter_.Clear();
  JoinSegments();
  {
    const TimeInto timer(statistics_.seconds.refinement);
    RefinementOptions options = refinement_;
    for (const int segment : SegmentsBySize(map_)) {
      if (options_.refine) PolishSegment(map_, segment, options);
      // The largest segment has settled the camera, which a smaller one must not undo.
      options.refine_camera = false;
    }
  }
  // Everything may have moved, so any further frame finds its place afresh.
  registrar_.Reset();
  flow_image_ = {kNone, {}};
  return Export(map_, starter_.Obstacle());
}

double MapBuilder::MotionBetween(const Rigid3& one, const Rigid3& other, double depth) const {
  const Vector6d step = PoseDifference(one, other);
  return std::max(step.head<3>().norm() / (depth * kKeyframeParallax),
                  step.tail<3>().norm() / (map_.FieldOfView() * kKeyframeTurn));
}

double MapBuilder::CurrentMotion() const {
  if (options_.preset == Preset::kPaper || map_.views.size() < 2) return 1;
  const View& last = map_.views.back();
  const View& before = map_.views[map_.views.size() - 2];
  if (!last.IsRegistered() || last.segment != before.segment) return 1;
  return MotionBetween(last.CamFromWorld(), before.CamFromWorld(), last.depth);
}

}  // namespace ekfsfm
