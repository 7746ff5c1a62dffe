#include "sfm/refinement/map_refiner.h"

#include <utility>

#include "pose/filter/pose_filter.h"
#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/parallel.h"
#include "sfm/refinement/pose_covariances.h"
#include "sfm/triangulation/track_builder.h"

namespace ekfsfm {
namespace {

// Such a view would make the system singular.
bool HasLostItsPoints(const Map& map, ViewId view) {
  int needed = 6;
  for (const PointId point : map.views[view].point_of) {
    if (map.IsTriangulated(point) && --needed == 0) return false;
  }
  return true;
}

// Some keyframes and their points as a Bundle. Other keyframes that see those points are fixed.
class MapBundle {
 public:
  MapBundle(Map& map, std::vector<ViewId> keyframes)
      : map_(map), points_(map.PointsSeenBy(keyframes)), views_(std::move(keyframes)) {
    std::sort(views_.begin(), views_.end());
    bundle_.camera = map.camera;
    std::vector<int> index_of(map.views.size(), kNone);
    const auto add_view = [&](ViewId view, bool fixed) {
      index_of[view] = static_cast<int>(bundle_.views.size());
      bundle_.views.push_back({map.views[view].CamFromWorld(), fixed});
    };
    std::erase_if(views_, [&](ViewId view) { return HasLostItsPoints(map, view); });
    for (const ViewId view : views_) add_view(view, map.views[view].known);
    CopyTracks();
    for (Bundle::Measurement& seen : bundle_.measurements) {
      if (index_of[seen.view] == kNone) add_view(seen.view, true);
      seen.view = index_of[seen.view];
    }
    if (!bundle_.views.empty() && std::none_of(bundle_.views.begin(), bundle_.views.end(),
                                               [](const auto& view) { return view.fixed; })) {
      bundle_.views[0].fixed = true;
    }
  }

  void Adjust(const BundleOptions& options) {
    AdjustBundle(bundle_, options);
    map_.camera = bundle_.camera;
    for (size_t i = 0; i < views_.size(); ++i)
      map_.views[views_[i]].SetPose(bundle_.views[i].cam_from_world);
    for (size_t i = 0; i < points_.size(); ++i)
      map_.points[points_[i]].position = bundle_.points[i].position;
  }

  // Far points barely constrain position, yet pass every flaw of the calibration on as drift.
  MapBundle& DiscountLowParallax() {
    std::vector<double> angles(points_.size());
    ForEachIndex(points_.size(),
                 [&](size_t i) { angles[i] = ParallaxOf(map_, map_.points[points_[i]]); });
    // Relative to the best points, so that a capture with little parallax anywhere keeps its
    // weight.
    const double enough = std::min(Radians(10), Quantile(angles, 0.85));
    for (size_t i = 0; i < points_.size(); ++i) {
      const auto trust = static_cast<float>(Square(std::min(1.0, angles[i] / enough)));
      for (size_t k = bundle_.points[i].begin; k < bundle_.points[i].end; ++k)
        bundle_.measurements[k].inverse_sigma *= trust;
    }
    return *this;
  }

  void StoreCovariances(const BundleOptions& options) {
    // Keypoints slide over a surface together as the view of it changes. The poses absorb that, so
    // no residual shows it. This is the factor that it adds on rendered scenes.
    constexpr double kUnseenVariance = 3;
    const std::vector<Matrix6d> covariances = PoseCovariances(bundle_, options);
    for (size_t i = 0; i < std::min(views_.size(), covariances.size()); ++i) {
      map_.views[views_[i]].covariance = kUnseenVariance * covariances[i];
    }
  }

  [[nodiscard]] const std::vector<PointId>& Points() const { return points_; }

 private:
  // The measurements still name their views as the map does.
  void CopyTracks() {
    bundle_.points.reserve(points_.size());
    size_t end = 0;
    for (const PointId id : points_) {
      const size_t begin = std::exchange(end, end + map_.points[id].track.size());
      bundle_.points.push_back({map_.points[id].position, begin, end});
    }
    bundle_.measurements.resize(end);
    ForEachIndex(
        points_.size(),
        [&](size_t i) {
          size_t next = bundle_.points[i].begin;
          for (const Observation& seen : map_.points[points_[i]].track) {
            const Keypoint& keypoint = map_.KeypointOf(seen);
            bundle_.measurements[next++] = {seen.view, 1 / keypoint.sigma, keypoint.pixel};
          }
        },
        1024);
  }

  Map& map_;
  std::vector<PointId> points_;
  std::vector<ViewId> views_;
  Bundle bundle_;
};

// In sigmas. Tracks of two views hide most of their error, so they count only if there is little
// else.
double MedianError(const Map& map, const std::vector<PointId>& points) {
  constexpr double kFloor = 0.02;
  std::vector<double> sampled(points.size());
  ForEachIndex(
      points.size(),
      [&](size_t i) {
        const MapPoint& point = map.points[points[i]];
        sampled[i] =
            map.ReprojectionError(point.position, point.track[points[i] % point.track.size()]);
      },
      1024);
  std::array<std::vector<double>, 2> errors;
  for (size_t i = 0; i < points.size(); ++i)
    errors[map.points[points[i]].track.size() > 2 ? 1 : 0].push_back(sampled[i]);
  return std::max(kFloor, errors[1].size() > 50 ? Median(errors[1]) : 3 * Median(errors[0]));
}

// With settled poses, finds the observations and duplicate points that the run missed.
void CompleteTracks(Map& map, const std::vector<ViewId>& keyframes,
                    const TriangulationOptions& options) {
  constexpr size_t kNeighbours = 8;
  std::vector<std::vector<PointMatch>> found(keyframes.size());
  ForEachIndex(
      keyframes.size(),
      [&](size_t i) {
        const View& view = map.views[keyframes[i]];
        std::vector<PointId> points =
            map.PointsSeenBy(map.Neighbourhood(keyframes[i], kNeighbours));
        std::erase_if(points,
                      [&](PointId point) { return map.points[point].IsSeenBy(keyframes[i]); });
        found[i] = MatchByProjection(map, points, view.features, {view.CamFromWorld()},
                                     {.extra_radius = 2, .max_distance = 0.4});
      },
      1);
  for (size_t i = 0; i < keyframes.size(); ++i) {
    for (const PointMatch& match : found[i]) {
      const PointId point = map.Resolve(match.point);
      if (point != kNone) LinkToPoint(map, {keyframes[i], match.keypoint}, point, options);
    }
  }
}

// Its covariance is its own given the points, plus its parent's carried over the step between.
void FitFollower(Map& map, ViewId id) {
  View& view = map.views[id];
  const View& parent = map.views[view.parent];
  view.SetPose(view.cam_from_parent * parent.CamFromWorld());
  PoseFilter filter(map.camera, {});
  const FilterStep step =
      filter.Try(0, map.ToCorrespondences(view.features, map.MatchesOf(id)), view.CamFromWorld());
  if (step.IsMeasured()) {
    view.SetPose(step.state.cam_from_world);
    view.covariance = step.Estimate().covariance;
  }
  Matrix6d by_parent = Matrix6d::Identity();
  by_parent.topRightCorner<3, 3>() = -Skew(view.Centre() - parent.Centre());
  view.covariance += by_parent * parent.covariance * by_parent.transpose();
}

}  // namespace

void RefineAround(Map& map, ViewId keyframe, const RefinementOptions& options) {
  MapBundle bundle(map, map.Neighbourhood(keyframe, options.window));
  bundle.Adjust({.max_iterations = 2, .tolerance = 0.02});
  RetriangulateSeenBy(map, keyframe, options.triangulation);
}

void RefineSegment(Map& map, int segment, const RefinementOptions& options) {
  MapBundle bundle(map, map.KeyframesOf(segment));
  bundle.Adjust({.tolerance = 3e-3, .refine_camera = options.refine_camera});
  Retriangulate(map, bundle.Points(), options.triangulation);
  for (View& view : map.views) {
    if (view.segment == segment && !view.keyframe)
      view.SetPose(view.cam_from_parent * map.views[view.parent].CamFromWorld());
  }
}

void PolishSegment(Map& map, int segment, const RefinementOptions& options) {
  const std::vector<ViewId> keyframes = map.KeyframesOf(segment);
  if (keyframes.empty()) return;
  RefineSegment(map, segment, options);
  CompleteTracks(map, keyframes, options.triangulation);

  // From here the limits follow the noise that the data show, not the keypoints' stated bound.
  const std::vector<PointId> points = map.PointsSeenBy(keyframes);
  const double median_error = MedianError(map, points);
  const BundleOptions fine{
      .tolerance = 1e-3, .loss_scale = 2 * median_error, .refine_camera = options.refine_camera};
  TriangulationOptions strict = options.triangulation;
  strict.max_error = std::min(strict.max_error, 8 * median_error);

  Retriangulate(map, points, strict);
  MapBundle(map, keyframes).DiscountLowParallax().Adjust(fine);
  MapBundle(map, keyframes).StoreCovariances(fine);

  ForEachIndex(
      map.views.size(),
      [&](size_t id) {
        const View& view = map.views[id];
        if (view.segment == segment && !view.keyframe) FitFollower(map, static_cast<ViewId>(id));
      },
      8);
}

}  // namespace ekfsfm
