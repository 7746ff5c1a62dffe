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

// How a view sees a place.
struct LineOfSight {
  // In radians, as long as it is small.
  [[nodiscard]] double AngleTo(const LineOfSight& other) const {
    return (direction - other.direction).norm();
  }

  Eigen::Vector3d direction;
  // The size of a pixel there.
  double footprint = 0;
};

LineOfSight SightOf(const DenseView& view, const Eigen::Vector3d& place) {
  const Eigen::Vector3d ray = place - view.view_from_world.Centre();
  return {ray.normalized(), ray.norm() / view.pinhole.camera.camera.MeanFocalLength()};
}

bool HasInView(const DenseView& view, const Eigen::Vector3d& place) {
  return IsInsideImage(view.pinhole.camera, view.view_from_world * place);
}

// Places all over the view's image, each at the depth of the nearest of its points. The points
// alone would speak only for where there are features.
std::vector<Eigen::Vector3d> ProbesOf(const DenseView& view, std::span<const ScenePoint> points) {
  constexpr int kSide = 8;
  constexpr size_t kEnoughPoints = 200;
  std::vector<Eigen::Vector3d> seen;
  for (size_t i = 0; i < view.points.size(); i += view.points.size() / kEnoughPoints + 1)
    seen.push_back(view.view_from_world * points[view.points[i]].position);
  const SceneCamera& camera = view.pinhole.camera;
  std::vector<Eigen::Vector3d> probes;
  for (int y = 0; y < kSide; ++y) {
    for (int x = 0; x < kSide; ++x) {
      const Eigen::Vector3d ray = camera.camera.Unproject(
          {(x + 0.5) * camera.width / kSide, (y + 0.5) * camera.height / kSide});
      const Eigen::Vector3d nearest = std::ranges::min(seen, {}, [&](const Eigen::Vector3d& one) {
        return (one / one.z() - ray).squaredNorm();
      });
      probes.push_back(view.view_from_world.Inverse() * (nearest.z() * ray));
    }
  }
  return probes;
}

// The views so far, and which of them see each point.
class ViewSet {
 public:
  explicit ViewSet(std::span<const ScenePoint> points) : points_(points), viewers_(points.size()) {}

  void Add(DenseView view) {
    for (const int point : view.points) viewers_[point].push_back(static_cast<int>(views.size()));
    views.push_back(std::move(view));
  }

  // How many points each shares with this one, unless that is none.
  [[nodiscard]] std::map<int, int> Covisible(const DenseView& view) const {
    std::map<int, int> shared;
    for (const int point : view.points) {
      for (const int other : viewers_[point]) ++shared[other];
    }
    return shared;
  }

  // Whether most of what it shows has been seen from nearly there, and nearly as finely.
  [[nodiscard]] bool Repeats(const DenseView& view) const {
    const double min_angle = Radians(3);
    constexpr double kMinGainInResolution = 1.25;
    constexpr double kMinNewShare = 0.25;
    const std::map<int, int> covisible = Covisible(view);
    const std::vector<Eigen::Vector3d> probes = ProbesOf(view, points_);
    const auto is_new = [&](const Eigen::Vector3d& probe) {
      const LineOfSight own = SightOf(view, probe);
      return std::none_of(covisible.rbegin(), covisible.rend(), [&](const auto& entry) {
        const LineOfSight other = SightOf(views[entry.first], probe);
        return own.AngleTo(other) < min_angle &&
               other.footprint < kMinGainInResolution * own.footprint &&
               HasInView(views[entry.first], probe);
      });
    };
    return std::ranges::count_if(probes, is_new) <
           kMinNewShare * static_cast<double>(probes.size());
  }

  std::vector<DenseView> views;

 private:
  std::span<const ScenePoint> points_;
  std::vector<std::vector<int>> viewers_;
};

// Those of each frame that see a few points.
std::vector<DenseView> AllViewsOf(const Reconstruction& scene) {
  constexpr size_t kMinPoints = 3;
  const std::vector<ScenePoint>& points = scene.models[0].points;
  std::vector<std::vector<int>> points_of(scene.frames.size());
  for (int point = 0; point < std::ssize(points); ++point) {
    for (const ScenePoint::Sighting& seen : points[point].track)
      points_of[seen.frame].push_back(point);
  }
  const std::vector<std::vector<PinholeView>> pinholes = PinholeViewsOf(scene.cameras);
  std::vector<DenseView> views;
  for (int index = 0; index < std::ssize(scene.frames); ++index) {
    const ReconstructedFrame& frame = scene.frames[index];
    if (points_of[index].empty()) continue;
    for (const PinholeView& pinhole : pinholes[frame.camera]) {
      DenseView view{index, pinhole, Rigid3{pinhole.view_from_cam} * frame.cam_from_world};
      std::ranges::copy_if(points_of[index], std::back_inserter(view.points),
                           [&](int point) { return HasInView(view, points[point].position); });
      if (view.points.size() >= kMinPoints) views.push_back(std::move(view));
    }
  }
  return views;
}

ViewSet DistinctViewsOf(const Reconstruction& scene) {
  // Where the camera has hardly moved, or there are few photographs, each view counts.
  constexpr int kFewViews = 12;
  std::vector<DenseView> all = AllViewsOf(scene);
  ViewSet distinct(scene.models[0].points);
  std::vector<const DenseView*> spare;
  for (const DenseView& view : all) {
    if (distinct.Repeats(view)) {
      spare.push_back(&view);
    } else {
      distinct.Add(view);
    }
  }
  const auto lacking = std::min(kFewViews - std::ssize(distinct.views), std::ssize(spare));
  if (lacking <= 0) return distinct;
  all.swap(distinct.views);
  for (int i = 1; i <= lacking; ++i) all.push_back(*spare[i * spare.size() / lacking - 1]);
  std::ranges::stable_sort(all, {}, &DenseView::frame);
  ViewSet filled(scene.models[0].points);
  for (DenseView& view : all) filled.Add(std::move(view));
  return filled;
}

// What a second view is worth for a place's depth. Precision grows with the angle, and the chance
// that the two look alike falls with it and with a difference in scale.
double WorthOfPair(const LineOfSight& own, const LineOfSight& other) {
  const double angle = own.AngleTo(other) / Radians(9);
  const double scale =
      std::min(own.footprint, other.footprint) / std::max(own.footprint, other.footprint);
  return std::min(angle, 1 / angle) * scale * scale;
}

// With the chance that nothing hides from them what this view shows. Tracks are short, so the
// views that share points with its closest ones count too.
std::map<int, double> CandidatesFor(int view, std::span<const std::map<int, int>> covisible) {
  constexpr double kEnoughShared = 20;
  constexpr double kSecondHand = 0.6;
  const auto trust = [&](int shared) { return std::min(1.0, shared / kEnoughShared); };
  std::map<int, double> chances;
  for (const auto& [other, shared] : covisible[view]) {
    chances[other] = std::max(chances[other], kSecondHand + (1 - kSecondHand) * trust(shared));
    for (const auto& [third, also_shared] : covisible[other])
      chances[third] = std::max(chances[third], kSecondHand * trust(shared) * trust(also_shared));
  }
  return chances;
}

// Greedily, where a place counts less for each view that has it, and most from a new direction.
std::vector<int> NeighboursOf(const DenseView& view, std::span<const Eigen::Vector3d> probes,
                              const std::map<int, double>& candidates,
                              std::span<const DenseView> views) {
  constexpr size_t kNeighbours = 10;
  constexpr double kMaxAngleDeg = 60;
  // What a place keeps of its worth for a view from the same direction, which doubles for one that
  // is this far off.
  constexpr double kRepeatedWorth = 0.4;
  constexpr double kApartDeg = 20;
  struct Offer {
    size_t probe;
    LineOfSight sight;
    double worth;
  };
  std::map<int, std::vector<Offer>> offers;
  for (size_t probe = 0; probe < probes.size(); ++probe) {
    const LineOfSight own = SightOf(view, probes[probe]);
    for (const auto& [other, chance] : candidates) {
      if (views[other].frame == view.frame || !HasInView(views[other], probes[probe])) continue;
      const LineOfSight sight = SightOf(views[other], probes[probe]);
      if (own.AngleTo(sight) < Radians(kMaxAngleDeg))
        offers[other].push_back({probe, sight, chance * WorthOfPair(own, sight)});
    }
  }
  std::vector<int> chosen;
  while (chosen.size() < kNeighbours && !offers.empty()) {
    const auto best = offers.extract(std::ranges::max_element(offers, {}, [](const auto& entry) {
      double total = 0;
      for (const Offer& offer : entry.second) total += offer.worth;
      return total;
    }));
    chosen.push_back(best.key());
    std::vector<const LineOfSight*> taken(probes.size());
    for (const Offer& offer : best.mapped()) taken[offer.probe] = &offer.sight;
    for (auto& [other, left] : offers) {
      for (Offer& offer : left) {
        if (taken[offer.probe] != nullptr)
          offer.worth *=
              kRepeatedWorth *
              (1 + std::min(1.0, offer.sight.AngleTo(*taken[offer.probe]) / Radians(kApartDeg)));
      }
    }
  }
  return chosen;
}

}  // namespace

std::vector<DenseView> SelectDenseViews(const Reconstruction& scene) {
  ViewSet set = DistinctViewsOf(scene);
  std::vector<DenseView>& views = set.views;
  std::vector<std::map<int, int>> covisible(views.size());
  ForEachIndex(
      views.size(), [&](size_t i) { covisible[i] = set.Covisible(views[i]); }, 4);
  ForEachIndex(
      views.size(),
      [&](size_t i) {
        views[i].neighbours = NeighboursOf(views[i], ProbesOf(views[i], scene.models[0].points),
                                           CandidatesFor(static_cast<int>(i), covisible), views);
      },
      4);
  return std::move(views);
}

}  // namespace ekfsfm
