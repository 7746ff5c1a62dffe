#include "sfm/backend/calibration/enrichment.h"

#include <ostream>
#include <utility>

#include "sfm/optim/shift_prior.h"

namespace ekfsfm {

double Enrichment::PriceIn(const Bundle& bundle, double cost, double variance,
                           const CalibrationOptions& options) const {
  const auto views = static_cast<double>(kind == Kind::kShutter ? bundle.views.size()
                                                                : ViewsOfGroup(bundle, group));
  const double for_a_view = kind == Kind::kLens    ? static_cast<double>(lens.count())
                            : kind == Kind::kShift ? 2
                                                   : 1;
  return options.PriceOf(for_a_view * (IsForEachView() ? views : 1), variance,
                         for_a_view * cost * views / static_cast<double>(bundle.views.size()));
}

std::ostream& operator<<(std::ostream& log, const Enrichment& step) {
  using Kind = Enrichment::Kind;
  if (step.kind == Kind::kShutter) return log << "a rolling shutter";
  const char* name = step.kind == Kind::kZoom             ? "a zoom"
                     : step.kind == Kind::kShift          ? "a stabiliser"
                     : step.lens[LensParameter::kCentreX] ? "a principal point"
                     : step.lens[LensParameter::kAspect]  ? "a second focal length"
                                                          : "more distortion";
  return log << name << " for camera " << step.group;
}

size_t ViewsOfGroup(const Bundle& bundle, int group) {
  return std::ranges::count(bundle.views, group,
                            [](const Bundle::Pose& view) { return view.framing.group; });
}

void FreeZoomsOf(int group, size_t keyframes, Bundle& bundle) {
  bool is_first = true;
  for (size_t i = 0; i < keyframes; ++i) {
    if (bundle.views[i].framing.group == group && !std::exchange(is_first, false))
      bundle.views[i].zoom_number = static_cast<int>(i);
  }
}

Bundle SampleAsItIs(const Map& map, const MapBundle& keyframes, size_t points_per_view) {
  Bundle bundle = keyframes.Sample(points_per_view);
  for (int group = 0; group < std::ssize(bundle.cameras); ++group) {
    CameraGroup& own = bundle.cameras[group];
    own.free = map.Cameras()[group].free;
    if (own.zooms) FreeZoomsOf(group, keyframes.Keyframes().size(), bundle);
    if (own.shifts) FreeShiftsOf(group, map, keyframes.Keyframes(), bundle);
  }
  return bundle;
}

}  // namespace ekfsfm
