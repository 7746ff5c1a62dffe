#include <glog/logging.h>

#include "sfm/backend/panorama/panorama.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Puts each point at this distance, in the mean direction of its rays.
void PlaceOnSphere(Bundle& bundle, double distance) {
  for (Bundle::Point& point : bundle.points) {
    point.position.setZero();
    for (size_t i = point.begin; i < point.end; ++i) {
      const Bundle::Measurement& seen = bundle.measurements[i];
      point.position +=
          bundle.views[seen.view].cam_from_world.Inverse() *
          (distance * bundle.CameraOf(seen.view).Unproject(seen.pixel.cast<double>()).normalized());
    }
    point.position /= static_cast<double>(point.end - point.begin);
    point.assumed_distance = distance;
  }
}

void GatherAtOnePoint(Bundle& bundle) {
  const Eigen::Vector3d centre = bundle.views[0].cam_from_world.Centre();
  for (Bundle::Pose& view : bundle.views)
    view.cam_from_world.translation = -(view.cam_from_world.rotation * centre);
}

struct Stage {
  int iterations;
  // In sigmas. What an early stage cannot explain is not yet an outlier.
  double loss_scale;
  double distance_sigma;
  Held held = Held::kNothing;
};

constexpr Stage kOnlyTurning{5, 10, 0.01, Held::kCentres};
constexpr Stage kShallow{8, 2.5, 0.3};
constexpr Stage kFree{20, 0.7, 1};

// Returns the cost.
double AdjustAt(const Stage& stage, Bundle& bundle, BundleOptions options) {
  options.max_iterations = stage.iterations;
  options.tolerance = 1e-3;
  options.loss_scale = stage.loss_scale;
  options.distance_sigma = stage.distance_sigma;
  options.held = stage.held;
  return AdjustBundle(bundle, options);
}

// Without the priors, which skews can ease by passing for depth.
double CostInPixels(Bundle& bundle) {
  constexpr double kNoPrior = 1e9;
  return AdjustAt({0, kFree.loss_scale, kNoPrior}, bundle, {.skew_sigma = kNoPrior});
}

Bundle BestSolution(Bundle as_mapped, double depth, const BundleOptions& camera,
                    const PanoramaOptions& options) {
  as_mapped.has_free_skews = options.may_roll;
  Bundle afresh = as_mapped;
  GatherAtOnePoint(afresh);
  PlaceOnSphere(afresh, depth);
  AdjustAt(kOnlyTurning, afresh, camera);
  AdjustAt(kShallow, afresh, camera);
  const double cost_afresh = AdjustAt(kFree, afresh, camera);

  PlaceOnSphere(as_mapped, depth);
  AdjustAt(kShallow, as_mapped, camera);
  const double cost_as_mapped = AdjustAt(kFree, as_mapped, camera);

  Bundle& rolling = cost_afresh < cost_as_mapped ? afresh : as_mapped;
  Bundle global = rolling;
  global.has_free_skews = false;
  for (Bundle::Pose& view : global.views) view.shutter_motion = {};
  AdjustAt(kFree, global, camera);
  const double gain = 1 - CostInPixels(rolling) / CostInPixels(global);
  VLOG(1) << "a panorama of " << global.views.size() << " keyframes costs " << cost_as_mapped
          << " as mapped and " << cost_afresh << " afresh, and skews gain " << gain;
  const bool rolls = gain > options.min_gain_of_skews;
  return std::move(rolls ? rolling : global);
}

// Evenly spread views of a bundle, and the points that two of them see.
struct Sample {
  Sample(const Bundle& all, size_t count) : bundle{.cameras = all.cameras} {
    std::vector<int> index_of(all.views.size(), -1);
    for (size_t i = 0; i < count; ++i) {
      views.push_back(i * (all.views.size() - 1) / (count - 1));
      index_of[views.back()] = static_cast<int>(i);
      bundle.views.push_back(all.views[views.back()]);
    }
    std::vector<size_t> seen_in(count, 0);
    for (size_t p = 0; p < all.points.size(); ++p) {
      std::vector<Bundle::Measurement> track(all.measurements.begin() + all.points[p].begin,
                                             all.measurements.begin() + all.points[p].end);
      for (Bundle::Measurement& seen : track) seen.view = index_of[seen.view];
      std::erase_if(track, [](const Bundle::Measurement& seen) { return seen.view < 0; });
      if (track.size() < 2) continue;
      points.push_back(p);
      bundle.AddPoint(Eigen::Vector3d::Zero(), track.size());
      bundle.measurements.insert(bundle.measurements.end(), track.begin(), track.end());
      for (const Bundle::Measurement& seen : track) ++seen_in[seen.view];
    }
    bundle.views[std::ranges::max_element(seen_in) - seen_in.begin()].fixed = true;
  }

  Bundle bundle;
  // Their places in the whole.
  std::vector<size_t> views;
  std::vector<size_t> points;
};

// Each view alone with the sample's points, starting from the turn that the map has since the last
// sampled view.
std::vector<Bundle> LoneViews(const Bundle& all, const Sample& solved) {
  std::vector<Bundle> lone(all.views.size(), {.cameras = solved.bundle.cameras,
                                              .has_free_skews = solved.bundle.has_free_skews});
  for (size_t view = 0, last = 0; view < all.views.size(); ++view) {
    if (last + 1 < solved.views.size() && solved.views[last + 1] == view) ++last;
    const Rigid3 turn{all.views[view].cam_from_world.rotation *
                      all.views[solved.views[last]].cam_from_world.rotation.conjugate()};
    lone[view].views = {
        {turn * solved.bundle.views[last].cam_from_world, false, all.views[view].framing}};
  }
  for (size_t i = 0; i < solved.points.size(); ++i) {
    const Bundle::Point& point = all.points[solved.points[i]];
    for (size_t k = point.begin; k < point.end; ++k) {
      Bundle& own = lone[all.measurements[k].view];
      own.AddPoint(solved.bundle.points[i].position, 1);
      own.measurements.push_back(all.measurements[k]);
      own.measurements.back().view = 0;
    }
  }
  return lone;
}

}  // namespace

Bundle SolveAsTurns(const Bundle& all, double depth, const BundleOptions& camera,
                    const PanoramaOptions& options) {
  Sample sample(all, std::min(all.views.size(), options.max_solved_keyframes));
  sample.bundle = BestSolution(std::move(sample.bundle), depth, camera, options);
  std::vector<Bundle> lone = LoneViews(all, sample);
  ForEachIndex(
      lone.size(),
      [&](size_t view) {
        if (lone[view].points.size() < options.min_matches ||
            std::ranges::binary_search(sample.views, view))
          return;
        for (const Stage& stage : {kOnlyTurning, kFree})
          AdjustAt({stage.iterations, stage.loss_scale, 1, Held::kPoints}, lone[view], {});
      },
      1);
  Bundle solution{.cameras = sample.bundle.cameras, .has_free_skews = sample.bundle.has_free_skews};
  for (const Bundle& own : lone) solution.views.push_back(own.views[0]);
  for (size_t i = 0; i < sample.views.size(); ++i)
    solution.views[sample.views[i]] = sample.bundle.views[i];
  return solution;
}

}  // namespace ekfsfm
