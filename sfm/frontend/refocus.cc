#include <glog/logging.h>

#include "sfm/frontend/map_matcher.h"

namespace ekfsfm {

std::optional<Registration> RefocusForRoughPose(Map& map, const MapMatcher& matcher,
                                                const ViewPrior& prior, ViewFilter& filter) {
  std::optional<Registration> rough = matcher.RoughPose(prior, filter);
  const std::optional<double> factor = matcher.ZoomNeeded(prior, rough);
  if (!factor || map.HasRig()) return rough;
  VLOG(1) << "view " << prior.view << " has " << *factor << " times the focal length";
  const int number = map.GroupOf(prior.view);
  CameraGroup group = map.Cameras()[number];
  bool is_first_of_its_camera = true;
  for (ViewId other = 0; other < map.ViewCount(); ++other)
    is_first_of_its_camera &= !map.IsRegistered(other) || map.GroupOf(other) != number;
  if (is_first_of_its_camera) {
    group.prior = group.camera = Zoomed(group.camera, *factor);
  } else {
    group.zooms = true;
    map.SetZoom(prior.view, *factor * map.ImageOf(prior.view).framing.zoom);
  }
  map.SetCamera(number, group);
  return matcher.RoughPose(prior, filter);
}

}  // namespace ekfsfm
