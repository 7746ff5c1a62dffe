#include "sfm/refinement/map_refiner.h"

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/panorama/panorama.h"
#include "sfm/parallel.h"
#include "sfm/refinement/followers.h"
#include "sfm/refinement/map_bundle.h"
#include "sfm/triangulation/track_builder.h"

namespace ekfsfm {
namespace {

// In sigmas. Tracks of two views hide most of their error, so they count only if there is little
// else.
double MedianError(const Map& map, const std::vector<PointId>& points) {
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
  return errors[1].size() > 50 ? Median(errors[1]) : 3 * Median(errors[0]);
}

}  // namespace

void MapRefiner::AfterKeyframe(ViewId keyframe) {
  const TimeInto timer(statistics_.seconds.refinement);
  const int segment = map_.views[keyframe].segment;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  switch (schedule_.Next(keyframes.size(), map_.views[keyframes[0]].known)) {
    case Adjustment::kWholeSegment: return AdjustSegment(segment, SettlesCamera(segment));
    case Adjustment::kNeighbourhood: return AdjustAround(keyframe);
    case Adjustment::kNothing: return;
  }
}

void MapRefiner::AfterLoop(ViewId keyframe) {
  if (!options_.enabled) return;
  const TimeInto timer(statistics_.seconds.loops);
  const int segment = map_.views[keyframe].segment;
  AdjustSegment(segment, SettlesCamera(segment));
}

void MapRefiner::UpdateOtherSegments() {
  const std::vector<int> segments = map_.SegmentsBySize();
  if (!options_.estimate_camera || segments.size() < 2) return;
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int segment : segments) AdjustSegment(segment, SettlesCamera(segment));
}

void MapRefiner::SolvePanoramas() {
  if (!options_.enabled) return;
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int segment : map_.SegmentsBySize()) {
    const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
    if (!IsPanorama(map_, keyframes, options_.panorama) || !panoramas_.insert(keyframes).second)
      continue;
    SolvePanorama(map_, keyframes,
                  {.refine_camera = SettlesCamera(segment), .camera_prior = camera_prior_},
                  options_.panorama, triangulation_);
    AdjustSegment(segment, SettlesCamera(segment));
  }
}

void MapRefiner::Polish() {
  if (!options_.enabled) return;
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int segment : map_.SegmentsBySize()) {
    const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
    if (keyframes.empty()) continue;
    AdjustSegment(segment, SettlesCamera(segment));
    CompleteTracks(keyframes);
    KeepPaceAcrossTurns(map_, segment, options_.turns);
    PolishSegment(segment, SettlesCamera(segment));
  }
}

void MapRefiner::PolishAgain() {
  const TimeInto timer(statistics_.seconds.refinement);
  for (const int segment : map_.SegmentsBySize()) {
    if (map_.KeyframesOf(segment).empty()) continue;
    AdjustSegment(segment, SettlesCamera(segment));
    PolishSegment(segment, SettlesCamera(segment));
  }
}

bool MapRefiner::SettlesCamera(int segment) const {
  return options_.estimate_camera && segment == map_.SegmentsBySize()[0];
}

void MapRefiner::AdjustAround(ViewId keyframe) {
  MapBundle(map_, map_.Neighbourhood(keyframe, options_.window), options_.min_points_of_view)
      .Adjust(options_.local);
  RetriangulateSeenBy(map_, keyframe, triangulation_);
}

void MapRefiner::AdjustSegment(int segment, bool with_camera) {
  MapBundle bundle(map_, map_.KeyframesOf(segment), options_.min_points_of_view);
  bundle.Adjust({.tolerance = options_.whole_tolerance,
                 .refine_camera = with_camera,
                 .camera_prior = camera_prior_});
  Retriangulate(map_, bundle.Points(), triangulation_);
  for (View& view : map_.views) {
    if (view.segment == segment && !view.keyframe)
      view.SetPose(view.cam_from_parent * map_.views[view.parent].CamFromWorld());
  }
}

void MapRefiner::PolishSegment(int segment, bool with_camera) {
  const RefinementOptions::Polish& polish = options_.polish;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  // The limits follow the noise that the data show, not the keypoints' stated bound.
  const std::vector<PointId> points = map_.PointsSeenBy(keyframes);
  const double median_error = std::max(polish.min_median_error, MedianError(map_, points));
  const BundleOptions fine{.tolerance = polish.tolerance,
                           .loss_scale = polish.loss_per_median * median_error,
                           .refine_camera = with_camera,
                           .camera_prior = camera_prior_};
  TriangulationOptions strict = triangulation_;
  strict.max_error = std::min(strict.max_error, polish.max_error_per_median * median_error);

  Retriangulate(map_, points, strict);
  MapBundle(map_, keyframes, options_.min_points_of_view)
      .DiscountLowParallax(polish.full_weight_parallax_deg, polish.full_weight_quantile)
      .Adjust(fine);
  MapBundle(map_, keyframes, options_.min_points_of_view)
      .StoreCovariances(fine, polish.unseen_variance);

  FitFollowers(map_, segment);
}

void MapRefiner::CompleteTracks(const std::vector<ViewId>& keyframes) {
  std::vector<std::vector<PointMatch>> found(keyframes.size());
  ForEachIndex(
      keyframes.size(),
      [&](size_t i) {
        const View& view = map_.views[keyframes[i]];
        std::vector<PointId> points =
            map_.PointsSeenBy(map_.Neighbourhood(keyframes[i], options_.polish.neighbours));
        std::erase_if(points,
                      [&](PointId point) { return map_.points[point].IsSeenBy(keyframes[i]); });
        found[i] = MatchByProjection(map_, points, view.features, {view.CamFromWorld()},
                                     options_.polish.matching);
      },
      1);
  for (size_t i = 0; i < keyframes.size(); ++i)
    LinkToPoints(map_, keyframes[i], found[i], triangulation_);
}

}  // namespace ekfsfm
