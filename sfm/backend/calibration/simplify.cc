#include "sfm/backend/calibration/simplify.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/backend/calibration/enrichment.h"

namespace ekfsfm {
namespace {

// The share of the views that would need a zoom of their own: those at another setting than the
// usual one, or all if there are none.
double ShareToPayFor(const std::vector<double>& log_zooms) {
  // Focusing changes it by less.
  constexpr double kOtherSetting = 0.05;
  const double usual = Median(log_zooms);
  const auto odd = std::ranges::count_if(
      log_zooms, [&](double own) { return std::abs(own - usual) >= kOtherSetting; });
  return odd == 0 ? 1 : static_cast<double>(odd) / static_cast<double>(log_zooms.size());
}

// By adjusting the sample with it and without.
bool TakeBack(const Enrichment& step, Bundle rich, double loss_scale,
              const CalibrationOptions& options, Map& map) {
  const bool is_zoom = step.kind == Enrichment::Kind::kZoom;
  std::vector<double> log_zooms;
  for (const Bundle::Pose& view : rich.views) {
    if (view.framing.group == step.group) log_zooms.push_back(std::log(view.framing.zoom));
  }
  if (log_zooms.size() < options.min_keyframes) return false;
  CameraGroup group = map.Cameras()[step.group];
  (is_zoom ? group.zooms : group.shifts) = false;
  if (is_zoom) group.camera = Zoomed(group.camera, std::exp(Median(log_zooms)));
  const auto without = [&](Framing framing) {
    if (framing.group == step.group && is_zoom) framing.zoom = 1;
    if (framing.group == step.group && !is_zoom) framing.shift.setZero();
    return framing;
  };
  Bundle plain = rich;
  plain.cameras[step.group] = group;
  for (Bundle::Pose& view : plain.views) {
    view.framing = without(view.framing);
    if (view.framing.group == step.group && is_zoom) view.zoom_number = kNone;
    if (view.framing.group == step.group && !is_zoom) view.shift_prior.reset();
  }
  const BundleOptions quick{
      .max_iterations = 8, .tolerance = 3e-3, .loss_scale = loss_scale, .refine_camera = true};
  const double cost = AdjustBundle(plain, quick);
  const double gain = cost - AdjustBundle(rich, quick);
  const double price = step.PriceIn(plain, cost, cost / plain.Redundancy(), options) *
                       (is_zoom ? ShareToPayFor(log_zooms) : 1);
  VLOG(2) << step << " has gained " << gain / cost << " for " << price / cost;
  if (!(gain < price)) return false;
  VLOG(1) << "the model gives up " << step;
  map.SetCamera(step.group, group);
  for (ViewId view = 0; view < map.ViewCount(); ++view)
    map.SetFraming(view, without(map.ImageOf(view).framing));
  return true;
}

}  // namespace

bool SimplifyCameras(Map& map, int submap, const CalibrationOptions& options, int min_points,
                     double loss_scale) {
  const auto take_back = [&](Enrichment::Kind kind, int group) {
    const MapBundle all(map, map.KeyframesOf(submap), min_points);
    return TakeBack({kind, group}, SampleAsItIs(map, all, options.points_per_view), loss_scale,
                    options, map);
  };
  for (int group = 0; group < std::ssize(map.Cameras()); ++group) {
    if (map.Cameras()[group].zooms && take_back(Enrichment::Kind::kZoom, group)) return true;
    if (map.Cameras()[group].shifts && take_back(Enrichment::Kind::kShift, group)) return true;
  }
  return false;
}

}  // namespace ekfsfm
