#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/frontend/starter.h"
#include "sfm/optim/fit_to_points.h"

namespace ekfsfm {

void BeginSubmap(Map& map, const Start& start, const TriangulationOptions& options) {
  map.BeginSubmap(start.first, start.first_from_world);
  map.Register(start.second, start.second_from_first * start.first_from_world, {start.first});
  map.MakeKeyframe(start.first, {});
  map.MakeKeyframe(start.second, {});

  const std::vector<RayPair> rays =
      ToRayPairs(map.ImageOf(start.first), map.ImageOf(start.second), start.matches);
  const std::vector<Match> fitting = KeepEpipolarInliers(
      start.matches, rays, EssentialMatrix(start.second_from_first), options.max_error);
  BuildTracks(map, start.first, start.second, fitting, options);
  RetriangulateSeenBy(map, start.second, options);

  for (const ViewId id : {start.first, start.second}) {
    for (const ViewId view : map.MountedWith(id)) map.SetDepth(view, map.MedianDepth(id));
    NoteStart(map, id);
  }
}

void NoteStart(Map& map, ViewId keyframe) {
  const Frame& frame = map.FrameOf(keyframe);
  if (!frame.known)
    map.UncertaintyOf(keyframe).covariance =
        FitToPoints(map.ImageOf(keyframe), map.SeenBy(keyframe)).Estimate().covariance;
  map.TrackingOf(keyframe).filtered = {.time = frame.time,
                                       .status = PoseStatus::kStarted,
                                       .cam_from_world = frame.rig_from_world,
                                       .covariance = frame.uncertainty.covariance,
                                       .inliers = static_cast<int>(map.MatchesOf(keyframe).size())};
}

}  // namespace ekfsfm
