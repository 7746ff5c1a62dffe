#include "sfm/pipelines/localise/describer.h"

#include "pose/statistics.h"
#include "sfm/backend/triangulation/track_builder.h"
#include "sfm/matching/keypoint_grid.h"

namespace ekfsfm {
namespace {

Image ImageIn(const Reconstruction& scene, int frame) {
  const SceneCamera& camera = scene.cameras[scene.frames[frame].camera];
  Image image(camera.camera, {camera.width, camera.height});
  image.framing.group = scene.frames[frame].camera;
  image.SetPose(scene.frames[frame].cam_from_world);
  return image;
}

// By frame. Zero for one that sees no point.
std::vector<double> MedianDistances(const Reconstruction& scene) {
  std::vector<std::vector<double>> distances(scene.frames.size());
  for (const Model& model : scene.models) {
    for (const ScenePoint& point : model.points) {
      for (const ScenePoint::Sighting& seen : point.track)
        distances[seen.frame].push_back(
            (scene.frames[seen.frame].cam_from_world * point.position).norm());
    }
  }
  std::vector<double> medians(distances.size());
  std::ranges::transform(distances, medians.begin(), Median);
  return medians;
}

// The free keypoint that is nearest to a pixel, within its own sigma.
int KeypointAt(const Image& image, const KeypointGrid& grid, const Eigen::Vector2f& pixel) {
  constexpr double kMaxPixels = 3;
  std::vector<int> near;
  grid.AppendWithin(pixel.cast<double>(), kMaxPixels, near);
  std::ranges::sort(near);
  int nearest = kNone;
  float least = 1;
  for (const int keypoint : near) {
    const Keypoint& own = image.features.keypoints[keypoint];
    const float sigmas = (own.pixel - pixel).norm() / own.sigma;
    if (image.point_of[keypoint] != kNone || !(sigmas < least)) continue;
    least = sigmas;
    nearest = keypoint;
  }
  return nearest;
}

// Returns, for each view, the others with how many of the model's points they share.
std::vector<std::map<ViewId, int>> AddModelPoints(const Reconstruction& scene,
                                                  std::span<const ViewId> view_of, Map& map) {
  // More views than these, of a long track, tell nothing new of who sees the same.
  constexpr size_t kNearInTrack = 8;
  std::vector<KeypointGrid> grids;
  grids.reserve(map.ViewCount());
  for (const Image& image : map.Contents().images)
    grids.emplace_back(image.features.keypoints, image.framing.size);
  std::vector<std::map<ViewId, int>> shared(map.ViewCount());
  for (const Model& model : scene.models) {
    for (const ScenePoint& point : model.points) {
      std::vector<ViewId> views;
      std::vector<Observation> track;
      for (const ScenePoint::Sighting& seen : point.track) {
        const ViewId view = view_of[seen.frame];
        if (view == kNone || std::ranges::count(views, view) > 0) continue;
        for (const ViewId other : std::span(views).last(std::min(views.size(), kNearInTrack))) {
          ++shared[view][other];
          ++shared[other][view];
        }
        views.push_back(view);
        const int keypoint = KeypointAt(map.ImageOf(view), grids[view], seen.pixel);
        if (keypoint != kNone) track.push_back({view, keypoint});
      }
      if (track.size() < 2) continue;
      const PointId id = map.AddPoint(track[0], track[1]);
      for (const Observation& seen : std::span(track).subspan(2)) map.AddObservation(id, seen);
    }
  }
  return shared;
}

}  // namespace

std::vector<int> FramesToDescribe(const Reconstruction& scene, const KeyframeOptions& options) {
  const std::vector<double> distances = MedianDistances(scene);
  const Map none;
  const KeyframePolicy policy(none, options);
  std::vector<int> frames;
  for (int frame = 0; frame < std::ssize(scene.frames); ++frame) {
    const ReconstructedFrame& own = scene.frames[frame];
    if (distances[frame] == 0) continue;
    if (frames.empty() || scene.frames[frames.back()].model != own.model ||
        policy.StepsBetween(own.cam_from_world, ImageIn(scene, frames.back()), distances[frame]) >
            (1 + options.max_stand_in_steps) / 2)
      frames.push_back(frame);
  }
  return frames;
}

Map DescribeScene(const Reconstruction& scene, std::span<const int> frames,
                  std::vector<Features> features, const MappingOptions& options) {
  constexpr size_t kNeighbours = 3;
  MapContents contents{.submaps = static_cast<int>(scene.models.size())};
  for (const SceneCamera& camera : scene.cameras)
    contents.cameras.push_back({camera.camera, {camera.width, camera.height}});
  std::vector<ViewId> view_of(scene.frames.size(), kNone);
  for (ViewId id = 0; id < std::ssize(frames); ++id) {
    const ReconstructedFrame& frame = scene.frames[frames[id]];
    contents.frames.push_back({.time = 1.0 * id,
                               .order = {.is_reordered = true},
                               .rig_from_world = frame.cam_from_world,
                               .submap = frame.model,
                               .keyframe = true});
    contents.tracking.push_back(
        {{.status = PoseStatus::kTracked, .cam_from_world = frame.cam_from_world}});
    Image& image = contents.images.emplace_back(ImageIn(scene, frames[id]));
    image.features = std::move(features[id]);
    image.point_of.assign(image.features.keypoints.size(), kNone);
    image.is_place = true;
    view_of[frames[id]] = id;
  }
  Map map(std::move(contents));
  const std::vector<std::map<ViewId, int>> shared = AddModelPoints(scene, view_of, map);
  for (ViewId id = 0; id < map.ViewCount(); ++id)
    RetriangulateSeenBy(map, id, options.triangulation);

  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    std::vector<std::pair<ViewId, int>> others(shared[id].begin(), shared[id].end());
    std::ranges::stable_sort(others, std::greater(), &std::pair<ViewId, int>::second);
    for (const auto& [other, count] : Strongest(others, kNeighbours))
      BuildTracks(map, id, other,
                  MatchAlongEpipolarLines(map, id, other, options.triangulation.matching),
                  options.triangulation);
    RetriangulateSeenBy(map, id, options.triangulation);
    const auto earlier =
        std::ranges::find_if(others, [&](const auto& one) { return one.first < id; });
    map.SetEdge(id, earlier == others.end() ? Edge{kNone, EdgeKind::kStart} : Edge{earlier->first});
  }
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    map.SetDepth(id, map.MedianDepth(id));
    map.TrackingOf(id).filtered.inliers = static_cast<int>(map.MatchesOf(id).size());
  }
  return map;
}

}  // namespace ekfsfm
