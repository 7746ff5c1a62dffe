#include "sfm/start/first_points.h"

#include "sfm/registration/fit_to_points.h"
#include "sfm/triangulation/track_builder.h"

namespace ekfsfm {

void BeginSegment(Map& map, const Start& start, const TriangulationOptions& options) {
  View& first = map.views[start.first];
  View& second = map.views[start.second];
  first.SetPose(start.first_from_world);
  second.SetPose(start.second_from_first * start.first_from_world);
  first.segment = second.segment = map.segments++;
  first.placed_from = kNone;
  first.tie = Tie::kStart;
  second.placed_from = start.first;
  second.tie = map.Doubted(Tie::kFirm, start.second, start.first);
  map.MakeKeyframe(start.first, {});
  map.MakeKeyframe(start.second, {});

  const std::vector<RayPair> rays = ToRayPairs(first, second, start.matches);
  const std::vector<Match> fitting = KeepEpipolarInliers(
      start.matches, rays, EssentialMatrix(start.second_from_first), options.max_error);
  LinkKeyframes(map, start.first, start.second, fitting, options);
  RetriangulateSeenBy(map, start.second, options);

  for (const ViewId id : {start.first, start.second}) {
    View& view = map.views[id];
    view.depth = map.MedianDepth(id);
    if (!view.known) view.covariance = FitToPoints(map, id).Estimate().covariance;
    view.filtered = {.time = view.time,
                     .status = PoseStatus::kStarted,
                     .cam_from_world = view.CamFromWorld(),
                     .covariance = view.covariance,
                     .inliers = static_cast<int>(map.MatchesOf(id).size())};
  }
}

}  // namespace ekfsfm
