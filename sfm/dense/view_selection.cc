#include "sfm/dense/view_selection.h"

#include <algorithm>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "pose/rotation.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// How a view sees a point.
struct Sight {
  Sight(int index, const Rigid3& cam_from_world, const Camera& camera, const ScenePoint& point)
      : view(index) {
    const Eigen::Vector3d ray = point.position - cam_from_world.Centre();
    direction = ray.normalized().cast<float>();
    footprint = static_cast<float>(ray.norm() / camera.MeanFocalLength());
  }

  // In radians, as long as it is small.
  [[nodiscard]] float AngleTo(const Sight& other) const {
    return (direction - other.direction).norm();
  }

  int view;
  Eigen::Vector3f direction;
  // The size of a pixel there.
  float footprint;
};

std::vector<std::vector<int>> PointsOfFrames(const Reconstruction& scene) {
  std::vector<std::vector<int>> of_frame(scene.frames.size());
  const std::vector<ScenePoint>& points = scene.models[0].points;
  for (int point = 0; point < std::ssize(points); ++point) {
    for (const ScenePoint::Sighting& seen : points[point].track)
      of_frame[seen.frame].push_back(point);
  }
  return of_frame;
}

// Whether most of its points have been seen from nearly there, by the frames in `sights`.
bool IsRedundant(std::span<const Sight> own, std::span<const int> points,
                 std::span<const std::vector<Sight>> sights) {
  const double min_angle = Radians(3);
  constexpr float kMinGainInResolution = 1.25;
  constexpr double kMinNewShare = 0.5;
  int repeated = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    repeated += std::ranges::any_of(sights[points[i]], [&](const Sight& other) {
      return own[i].AngleTo(other) < min_angle &&
             other.footprint < kMinGainInResolution * own[i].footprint;
    });
  }
  return repeated >= (1 - kMinNewShare) * static_cast<double>(points.size());
}

std::vector<int> DistinctFrames(const Reconstruction& scene,
                                std::span<const std::vector<int>> points_of) {
  // Where the camera has hardly moved, or there are few photographs, each view counts.
  constexpr int kFewFrames = 12;
  const std::vector<ScenePoint>& points = scene.models[0].points;
  std::vector<std::vector<Sight>> sights(points.size());
  std::vector<int> chosen;
  std::vector<int> spare;
  for (int index = 0; index < std::ssize(scene.frames); ++index) {
    const ReconstructedFrame& frame = scene.frames[index];
    if (frame.model != 0 || points_of[index].empty()) continue;
    std::vector<Sight> own;
    for (const int point : points_of[index])
      own.emplace_back(index, frame.cam_from_world, scene.cameras[frame.camera].camera,
                       points[point]);
    if (IsRedundant(own, points_of[index], sights)) {
      spare.push_back(index);
      continue;
    }
    chosen.push_back(index);
    for (size_t i = 0; i < own.size(); ++i) sights[points_of[index][i]].push_back(own[i]);
  }
  const auto lacking = std::min(kFewFrames - std::ssize(chosen), std::ssize(spare));
  for (int i = 1; i <= lacking; ++i) chosen.push_back(spare[i * spare.size() / lacking - 1]);
  std::ranges::sort(chosen);
  return chosen;
}

// What a second view is worth for a point's depth. Precision grows with the angle, and the chance
// that the two look alike falls with it and with a difference in scale.
float WorthOfPair(const Sight& own, const Sight& other) {
  const auto best_angle = static_cast<float>(Radians(10));
  const float angle = own.AngleTo(other) / best_angle;
  const float scale =
      std::min(own.footprint, other.footprint) / std::max(own.footprint, other.footprint);
  return std::min(angle, 1 / angle) * scale * scale;
}

// Greedily, where a point counts less for each view that has it, and most from a new direction.
std::vector<int> NeighboursOf(int view, std::span<const int> points,
                              std::span<const std::vector<Sight>> sights) {
  constexpr size_t kNeighbours = 10;
  constexpr size_t kProbes = 300;
  struct Offer {
    size_t probe;
    const Sight* sight;
    float worth;
  };
  std::map<int, std::vector<Offer>> offers;
  for (size_t probe = 0; probe < points.size(); probe += points.size() / kProbes + 1) {
    const std::vector<Sight>& all = sights[points[probe]];
    const Sight& own = *std::ranges::find(all, view, &Sight::view);
    for (const Sight& other : all) {
      if (own.AngleTo(other) > 0)
        offers[other.view].push_back({probe, &other, WorthOfPair(own, other)});
    }
  }
  std::vector<int> chosen;
  std::vector<const Sight*> newest(points.size());
  while (chosen.size() < kNeighbours && !offers.empty()) {
    const auto best = std::ranges::max_element(offers, {}, [](const auto& entry) {
      float total = 0;
      for (const Offer& offer : entry.second) total += offer.worth;
      return total;
    });
    chosen.push_back(best->first);
    std::ranges::fill(newest, nullptr);
    for (const Offer& offer : best->second) newest[offer.probe] = offer.sight;
    offers.erase(best);
    for (auto& [other, left] : offers) {
      for (Offer& offer : left) {
        const auto apart = static_cast<float>(Radians(20));
        if (const Sight* taken = newest[offer.probe])
          offer.worth *= 0.4F + 0.4F * std::min(1.0F, offer.sight->AngleTo(*taken) / apart);
      }
    }
  }
  return chosen;
}

}  // namespace

std::vector<DenseView> SelectDenseViews(const Reconstruction& scene) {
  constexpr size_t kMinPoints = 3;
  const std::vector<ScenePoint>& points = scene.models[0].points;
  const std::vector<std::vector<int>> points_of = PointsOfFrames(scene);
  const std::vector<std::vector<PinholeView>> pinholes = PinholeViewsOf(scene.cameras);
  std::vector<DenseView> views;
  std::vector<std::vector<Sight>> sights(points.size());
  for (const int index : DistinctFrames(scene, points_of)) {
    const ReconstructedFrame& frame = scene.frames[index];
    for (const PinholeView& pinhole : pinholes[frame.camera]) {
      DenseView view{index, pinhole, Rigid3{pinhole.view_from_cam} * frame.cam_from_world};
      for (const int point : points_of[index]) {
        if (IsInsideImage(pinhole.camera, view.view_from_world * points[point].position))
          view.points.push_back(point);
      }
      if (view.points.size() < kMinPoints) continue;
      for (const int point : view.points)
        sights[point].emplace_back(views.size(), frame.cam_from_world, pinhole.camera.camera,
                                   points[point]);
      views.push_back(std::move(view));
    }
  }
  ForEachIndex(
      views.size(),
      [&](size_t i) {
        views[i].neighbours = NeighboursOf(static_cast<int>(i), views[i].points, sights);
      },
      4);
  return views;
}

}  // namespace ekfsfm
