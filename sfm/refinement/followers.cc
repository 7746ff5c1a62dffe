#include "sfm/refinement/followers.h"

#include "pose/filter/robust_filter.h"
#include "pose/filter/smoother.h"
#include "sfm/parallel.h"
#include "sfm/refinement/slides.h"

namespace ekfsfm {
namespace {

std::vector<Correspondence> SeenBy(const Map& map, ViewId id) {
  const View& view = map.views[id];
  std::vector<Correspondence> seen = map.SeenBy(id);
  if (map.ShareAWorld(id, view.followed_from)) RemoveSlides(map, id, seen);
  return seen;
}

// Its covariance is its own given the points, plus its parent's carried over the step between.
void FitAlone(Map& map, ViewId id) {
  View& view = map.views[id];
  const View& parent = map.views[view.parent];
  view.SetPose(view.cam_from_parent * parent.CamFromWorld());
  const FilterStep step = RobustFilter(view.camera).Try(0, SeenBy(map, id), view.CamFromWorld());
  if (step.IsMeasured()) view.SetPose(step.state.cam_from_world);
  view.covariance = step.IsMeasured() ? step.Estimate().covariance : view.filtered.covariance;
  view.covariance += view.CovarianceFrom(parent);
}

// Only the followers get a pose.
void Smooth(const Map& map, std::span<const ViewId> views, std::span<std::optional<Rigid3>> poses) {
  // A keyframe has thousands, and only passes its motion on.
  constexpr size_t kPointsPerView = 400;
  std::vector<std::vector<Correspondence>> seen(views.size());
  ForEachIndex(
      views.size(),
      [&](size_t i) {
        const std::vector<Correspondence> all = SeenBy(map, views[i]);
        const auto strongest = Strongest(all, kPointsPerView);
        seen[i].assign(strongest.begin(), strongest.end());
      },
      4);
  RobustFilter filter(map.views[views[0]].camera);
  std::vector<FilterStep> steps;
  for (size_t i = 0; i < views.size(); ++i) {
    const View& view = map.views[views[i]];
    filter.SetCamera(view.camera);
    steps.push_back(filter.Try(view.time, seen[i], view.CamFromWorld()));
    filter.Commit(steps.back());
  }
  const std::vector<PoseEstimate> smoothed = SmoothBackwards(steps);
  for (size_t i = 0; i < views.size(); ++i) {
    if (!map.views[views[i]].keyframe && steps[i].IsMeasured())
      poses[i] = smoothed[i].cam_from_world;
  }
}

}  // namespace

void FitFollowers(Map& map, int segment, ViewId first) {
  std::vector<ViewId> views;
  // Those that KLT followed come second, since they need their source's final pose.
  std::array<std::vector<ViewId>, 2> followers;
  for (ViewId id = first; id < std::ssize(map.views); ++id) {
    const View& view = map.views[id];
    if (view.segment != segment) continue;
    views.push_back(id);
    if (!view.keyframe) followers[view.followed_from == kNone ? 0 : 1].push_back(id);
  }
  for (const std::vector<ViewId>& group : followers)
    ForEachIndex(
        group.size(), [&](size_t i) { FitAlone(map, group[i]); }, 8);
  // Only video in its own order is smooth enough for its motion to say anything.
  if (followers[1].empty()) return;
  // The filter's memory is far shorter than this, so stretches can be smoothed apart.
  constexpr size_t kFramesPerPart = 100;
  std::vector<std::optional<Rigid3>> poses(views.size());
  ForEachPart(views.size(), PartCount(views.size(), kFramesPerPart),
              [&](size_t /*part*/, size_t begin, size_t end) {
                Smooth(map, std::span(views).subspan(begin, end - begin),
                       std::span(poses).subspan(begin, end - begin));
              });
  for (size_t i = 0; i < views.size(); ++i) {
    if (const std::optional<Rigid3>& pose = poses[i]) map.views[views[i]].SetPose(*pose);
  }
}

}  // namespace ekfsfm
