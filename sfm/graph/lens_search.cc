#include "sfm/graph/lens_search.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/two_view/pair_estimator.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

constexpr size_t kPairs = 24;
constexpr size_t kMatchesPerPair = 100;

// A camera, with the pose that it gives each pair.
struct LensTrial : LensFit {
  std::vector<Rigid3> poses;
};

class LensSearch {
 public:
  LensSearch(std::span<const MatchedPixels> pairs, const CameraGroup& group, std::uint32_t seed)
      : pairs_(pairs), group_(group), seed_(seed) {}

  // From the poses of a trial with much the same camera, or else by RANSAC.
  [[nodiscard]] LensTrial Try(const Camera& camera, const LensTrial* near = nullptr) const {
    constexpr int kIterations = 30;
    // The pairs share the flaws of a lens model, so each tells only as much as so many matches.
    constexpr double kWorthOfPair = 10;
    LensTrial trial{{camera}, std::vector<Rigid3>(pairs_.size())};
    std::vector<double> costs(pairs_.size());
    ForEachIndex(
        pairs_.size(),
        [&](size_t i) {
          std::vector<BearingPair> bearings;
          for (const auto& [first, second] : pairs_[i].matches)
            bearings.push_back({Bearing::Of(camera, first), Bearing::Of(camera, second)});
          PairFit fit = near == nullptr ? FitRelativePose(bearings, {}, kIterations, seed_)
                                        : RefineRelativePose(Carried(*near, i, camera), bearings);
          trial.poses[i] = fit.second_from_first;
          costs[i] = kWorthOfPair * std::log(1 - fit.explained / (std::ssize(bearings) + 1.0));
        },
        4);
    for (const double cost : costs) trial.cost += cost;
    trial.cost += PriorCost(camera);
    return trial;
  }

  // A pattern search on the focal length's logarithm and on k1, in ever smaller steps.
  [[nodiscard]] LensTrial Descend(LensTrial best) const {
    if (best.camera.lens == Lens::kEquirectangular) return best;
    const auto follow = [&](const auto& change) {
      constexpr int kMaxSteps = 8;
      for (const double way : {-1.0, 1.0}) {
        int steps = 0;
        for (; steps < kMaxSteps; ++steps) {
          LensTrial next = Try(change(best.camera, way), &best);
          if (!(next.cost < best.cost)) break;
          best = std::move(next);
        }
        if (steps > 0) return;
      }
    };
    for (const double step : {0.24, 0.08, 0.03}) {
      follow([&](Camera camera, double way) {
        // So that the distortion stays the same in pixels.
        camera.k1 *= std::exp(2 * way * step);
        return Zoomed(camera, std::exp(way * step));
      });
      if (best.camera.IsWide()) continue;
      follow([&](Camera camera, double way) {
        camera.k1 += way * step / 2 * Square(camera.fx / group_.size.maxCoeff());
        return camera;
      });
    }
    return best;
  }

 private:
  // The pose under which the middle of the image moves as it did.
  static Rigid3 Carried(const LensTrial& near, size_t pair, const Camera& camera) {
    const Rigid3& pose = near.poses[pair];
    const Eigen::Array3d stretch(near.camera.fx / camera.fx, near.camera.fx / camera.fx, 1);
    const Eigen::Vector3d middle = Eigen::Vector3d::UnitZ();
    const Eigen::Vector3d turned = pose.rotation * middle;
    // About a subject, the turn shows in its shape and not in the image's motion.
    const bool is_orbit = turned.head<2>().dot(pose.translation.head<2>()) < 0;
    if (is_orbit) return pose;
    return {RotationBetween(turned, (turned.array() * stretch).matrix()) * pose.rotation,
            pose.translation.array() * stretch};
  }

  [[nodiscard]] double PriorCost(const Camera& camera) const {
    // A pinhole is the usual lens, and more tools read it.
    constexpr double kCostOfOtherLens = 3;
    constexpr double kK1Sigma = 0.2;
    const bool is_tagged = group_.tag.focal_length > 0;
    if (camera.lens != group_.prior.lens) return kCostOfOtherLens * std::sqrt(pairs_.size());
    const double off = std::log(camera.fx / group_.prior.fx) / (is_tagged ? 0.05 : 0.5);
    // With heavy tails, since a tag or a guess may be simply wrong.
    return std::log1p(Square(off)) + std::log1p(Square(camera.k1 / kK1Sigma));
  }

  std::span<const MatchedPixels> pairs_;
  const CameraGroup& group_;
  std::uint32_t seed_;
};

}  // namespace

MatchedPixels MatchedPixels::Of(const Image& first, const Image& second,
                                std::span<const Match> matches) {
  MatchedPixels pixels;
  const size_t count = std::min(matches.size(), kMatchesPerPair);
  for (size_t i = 0; i < count; ++i) {
    const Match& match = matches[i * matches.size() / count];
    pixels.matches.emplace_back(first.features.keypoints[match.first],
                                second.features.keypoints[match.second]);
  }
  return pixels;
}

std::vector<MatchedPixels> TellingPairs(const Map& map, int group) {
  std::vector<const ViewPair*> own;
  for (const auto& [key, pair] : map.Pairs()) {
    if (map.GroupOf(pair.first) == group && map.GroupOf(pair.second) == group &&
        pair.matches.size() >= kMatchesPerPair / 2)
      own.push_back(&pair);
  }
  std::vector<MatchedPixels> telling(std::min(kPairs, own.size()));
  std::vector<double> most(telling.size(), -1);
  for (size_t i = 0; i < own.size(); ++i) {
    const ViewPair& pair = *own[i];
    MatchedPixels pixels =
        MatchedPixels::Of(map.ImageOf(pair.first), map.ImageOf(pair.second), pair.matches);
    std::vector<double> motions;
    for (const auto& [first, second] : pixels.matches)
      motions.push_back((first.pixel - second.pixel).norm());
    const double worth = Median(motions) * static_cast<double>(pair.matches.size());
    const size_t stretch = i * telling.size() / own.size();
    if (worth <= most[stretch]) continue;
    most[stretch] = worth;
    telling[stretch] = std::move(pixels);
  }
  return telling;
}

LensFit FitOfLens(std::span<const MatchedPixels> pairs, const CameraGroup& group,
                  const Camera& camera, std::uint32_t seed) {
  return LensSearch(pairs, group, seed).Try(camera);
}

LensFit FindLens(std::span<const MatchedPixels> pairs, const CameraGroup& group,
                 bool may_change_lens, std::uint32_t seed) {
  const LensSearch search(pairs, group, seed);
  const Camera& prior = group.prior;
  std::vector<Camera> starts = {prior};
  for (const double zoom : {0.5, 0.65, 0.8, 1.5, 3.0}) starts.push_back(Zoomed(prior, zoom));
  if (may_change_lens || prior.IsWide()) {
    // Across the longer side: an action camera's and a circular fisheye's.
    for (const double field_deg : {130, 190}) {
      starts.push_back(Zoomed(prior, group.size.maxCoeff() / Radians(field_deg) / prior.fx));
      starts.back().lens = Lens::kFisheye;
    }
  }
  if (may_change_lens && group.size.x() == 2 * group.size.y())
    starts.push_back(Camera::Equirectangular(group.size.x(), group.size.y()));
  std::map<Lens, LensTrial> best_start;
  for (const Camera& start : starts) {
    const LensTrial trial = search.Try(start);
    LensTrial& best = best_start.try_emplace(start.lens, trial).first->second;
    if (trial.cost < best.cost) best = trial;
  }
  LensFit best{prior, HUGE_VAL};
  for (const auto& [lens, start] : best_start) {
    const LensTrial trial = search.Descend(start);
    VLOG(2) << "lens " << static_cast<int>(lens) << " ends at " << trial.camera.fx << " px, k1 "
            << trial.camera.k1 << ", and costs " << trial.cost;
    if (trial.cost < best.cost) best = trial;
  }
  return best;
}

}  // namespace ekfsfm
