#include "sfm/backend/calibration/zoom.h"

#include <glog/logging.h>

#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"
#include "sfm/backend/calibration/velocities.h"
#include "sfm/optim/bundle.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Fewer keyframes may be alike by chance.
constexpr size_t kMinRun = 3;

// From how far each is from the middle of its neighbours, which a smooth zoom hardly changes.
double NoiseOf(std::span<const double> values) {
  std::vector<double> bends;
  for (size_t i = 2; i < values.size(); ++i)
    bends.push_back(std::abs(values[i] - 2 * values[i - 1] + values[i - 2]));
  // The median of a normal's size, times the root of 1 + 4 + 1.
  return Median(bends) / 1.65;
}

void LevelGroup(Map& map, std::span<const ViewId> keyframes) {
  // In sigmas. Neighbours share their points, and so err together.
  constexpr double kMaxSpread = 12;
  // Of the logarithm, however noisy.
  constexpr double kMaxChange = 0.04;
  std::vector<double> logs;
  for (const ViewId view : keyframes) logs.push_back(std::log(map.ImageOf(view).framing.zoom));
  const auto spread_of = [&](size_t begin, size_t end) {
    const auto run = std::span(logs).first(end).subspan(begin);
    const auto [low, high] = std::minmax_element(run.begin(), run.end());
    return *high - *low;
  };
  const double limit = std::min(kMaxChange, kMaxSpread * NoiseOf(logs));
  for (size_t begin = 0, end = 1; begin < logs.size(); begin = end++) {
    while (end < logs.size() && spread_of(begin, end + 1) <= limit) ++end;
    const auto run = std::span(logs).first(end).subspan(begin);
    // A slow zoom would become a staircase, so the run's halves must be level too.
    const auto middle = run.begin() + std::ssize(run) / 2;
    if (run.size() < kMinRun ||
        std::abs(Median({run.begin(), middle}) - Median({middle, run.end()})) > limit / 3)
      continue;
    const double zoom = std::exp(Median({run.begin(), run.end()}));
    for (size_t i = begin; i < end; ++i) map.SetZoom(keyframes[i], zoom);
  }
}

// The middles of the classes, the largest first, or none if the values do not fall into such.
std::vector<double> ClassesOf(std::vector<double> values) {
  std::ranges::sort(values);
  double widest_gap = 0;
  for (size_t i = 1; i < values.size(); ++i)
    widest_gap = std::max(widest_gap, values[i] - values[i - 1]);
  const double limit = widest_gap / 3;
  std::vector<std::span<const double>> classes;
  for (size_t begin = 0, end = 1; begin < values.size(); begin = end++) {
    while (end < values.size() && values[end] - values[end - 1] <= limit) ++end;
    if (end - begin < kMinRun || values[end - 1] - values[begin] > limit) return {};
    classes.emplace_back(&values[begin], end - begin);
  }
  std::ranges::stable_sort(classes, std::greater(), [](const auto& one) { return one.size(); });
  std::vector<double> middles(classes.size());
  std::ranges::transform(classes, middles.begin(),
                         [](const auto& one) { return one[one.size() / 2]; });
  return middles;
}

void SplitGroup(Map& map, int number, std::span<const double> classes) {
  const Camera whole = map.Cameras()[number].camera;
  std::vector<int> numbers;
  for (const double log_zoom : classes) {
    CameraGroup own = map.Cameras()[number];
    own.zooms = false;
    own.camera = Zoomed(whole, std::exp(log_zoom));
    numbers.push_back(numbers.empty() ? number : static_cast<int>(map.Cameras().size()));
    map.SetCamera(numbers.back(), own);
  }
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    Framing framing = map.ImageOf(view).framing;
    if (framing.group != number) continue;
    const auto nearest = std::ranges::min_element(
        classes, {}, [&](double log_zoom) { return std::abs(log_zoom - std::log(framing.zoom)); });
    framing.group = map.IsRegistered(view) ? numbers[nearest - classes.begin()] : number;
    framing.zoom = 1;
    map.SetFraming(view, framing);
  }
}

}  // namespace

bool SplitCameras(Map& map, int submap) {
  // A video's zoom passes through all that lies between.
  if (LooksLikeVideo(map, submap)) return false;
  const int groups = static_cast<int>(map.Cameras().size());
  for (int group = 0; group < groups; ++group) {
    if (!map.Cameras()[group].zooms) continue;
    std::vector<double> logs;
    for (const ViewId view : map.KeyframesOf(submap)) {
      if (map.GroupOf(view) == group) logs.push_back(std::log(map.ImageOf(view).framing.zoom));
    }
    const std::vector<double> classes = ClassesOf(logs);
    if (classes.size() < 2) continue;
    VLOG(1) << "camera " << group << " is " << classes.size() << " cameras";
    SplitGroup(map, group, classes);
  }
  return std::ssize(map.Cameras()) > groups;
}

void LevelZooms(Map& map, std::span<const ViewId> keyframes) {
  for (int group = 0; group < std::ssize(map.Cameras()); ++group) {
    std::vector<ViewId> own;
    std::ranges::copy_if(keyframes, std::back_inserter(own),
                         [&](ViewId view) { return map.GroupOf(view) == group; });
    if (map.Cameras()[group].zooms && !own.empty()) LevelGroup(map, own);
  }
}

double ZoomBetween(const Map& map, ViewId before, ViewId after, double time) {
  const double start = map.TimeOf(before);
  const double share = before == after ? 0 : (time - start) / (map.TimeOf(after) - start);
  const double zoom = map.ImageOf(before).framing.zoom;
  return zoom * std::pow(map.ImageOf(after).framing.zoom / zoom, share);
}

void InterpolateZooms(Map& map, int submap) {
  const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
  for (const ViewId id : map.ViewsOf(submap)) {
    const Frame& frame = map.FrameOf(id);
    const int group = map.GroupOf(id);
    if (frame.keyframe || !map.Cameras()[group].zooms) continue;
    const auto next = std::ranges::upper_bound(keyframes, id);
    const bool is_between =
        !frame.order.is_reordered && next != keyframes.begin() && next != keyframes.end();
    const ViewId before = is_between ? *(next - 1) : frame.parent;
    const ViewId after = is_between ? *next : frame.parent;
    if (map.GroupOf(before) != group || map.GroupOf(after) != group) continue;
    map.SetZoom(id, ZoomBetween(map, before, after, frame.time));
    map.SetZoomSigma(id, std::max(map.ImageOf(before).zoom_sigma, map.ImageOf(after).zoom_sigma));
  }
}

std::optional<double> FindZoom(const Map& map, const Image& image,
                               std::span<const PointMatch> matches, size_t min_inliers,
                               std::uint32_t seed) {
  // From a third to three times.
  constexpr int kStepsEachWay = 9;
  constexpr double kStep = 1.13;
  constexpr size_t kMaxMatches = 300;
  constexpr double kMinLead = 1.5;
  if (matches.size() < min_inliers) return std::nullopt;
  const std::vector<Correspondence> seen =
      map.ToCorrespondences(image.features, matches.first(std::min(matches.size(), kMaxMatches)));
  const auto factor_at = [](size_t step) {
    return std::pow(kStep, static_cast<int>(step) - kStepsEachWay);
  };
  std::vector<PnpConsensus> fits(2 * kStepsEachWay + 1);
  const auto fit = [&](double factor) {
    return RansacPnp(seen, Zoomed(image.camera, factor), {.max_iterations = 60, .seed = seed})
        .value_or(PnpConsensus{});
  };
  fits[kStepsEachWay] = fit(1);
  const size_t needed = std::max(
      {min_inliers, seen.size() / 2, ShareOf(fits[kStepsEachWay].inliers.size(), kMinLead)});
  if (needed > seen.size()) return std::nullopt;
  ForEachIndex(
      fits.size(),
      [&](size_t step) {
        if (step != kStepsEachWay) fits[step] = fit(factor_at(step));
      },
      1);
  const auto best = std::ranges::max_element(
      fits, [](const auto& a, const auto& b) { return a.inliers.size() < b.inliers.size(); });
  if (2 * best->inliers.size() < needed) return std::nullopt;

  Bundle bundle;
  Bundle::Pose& pose = bundle.AddView(image, best->cam_from_world);
  pose.framing.zoom = factor_at(best - fits.begin());
  pose.zoom_number = 0;
  for (const Correspondence& one : seen) bundle.AddKnownPoint(0, one);
  AdjustBundle(bundle, {.loss_scale = 2, .held = Held::kPoints, .zoom_sigma = 1});
  const double factor = bundle.views[0].framing.zoom;
  const size_t inliers = fit(factor).inliers.size();
  VLOG(2) << inliers << " matches fit a zoom of " << factor << ", and " << needed << " must";
  return inliers >= needed ? std::optional(factor) : std::nullopt;
}

}  // namespace ekfsfm
