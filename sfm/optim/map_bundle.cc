#include "sfm/optim/map_bundle.h"

#include <map>
#include <set>
#include <utility>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/optim/pose_covariances.h"
#include "sfm/optim/schur_system.h"
#include "sfm/optim/shift_prior.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

bool SeesFewerPoints(const Map& map, ViewId lead, int count) {
  for (const ViewId view : map.MountedWith(lead)) {
    for (const PointId point : map.ImageOf(view).point_of) {
      if (map.IsTriangulated(point) && --count == 0) return false;
    }
  }
  return count > 0;
}

void StoreMountSigmas(const BundleCovariances& covariances, double overconfidence, Map& map) {
  for (const auto& [parameter, sigma] : covariances.shared) {
    const int kind = parameter.kind;
    if (kind < SharedParameters::kMountTurn || kind >= SharedParameters::kRigScale) continue;
    Mount mount = map.Cameras()[parameter.owner].mount.value_or(Mount{});
    if (kind == SharedParameters::kMountTurn) mount.turn_sigma = mount.centre_sigma = 0;
    double& worst = kind < SharedParameters::kMountCentre ? mount.turn_sigma : mount.centre_sigma;
    worst = std::max(worst, overconfidence * sigma);
    map.SetMount(parameter.owner, mount);
  }
}

// Holding a distance keeps a centre on a sphere, and not in the plane that its covariance knows of.
// What the curve adds along the radius is tiny, but there it is all that there is.
void AddCurvature(const Eigen::Vector3d& radius, Matrix6d& covariance) {
  auto centre = covariance.topLeftCorner<3, 3>();
  const double mean_square =
      (Square(centre.trace()) + 2 * centre.squaredNorm()) / (4 * radius.squaredNorm());
  centre += mean_square * radius * radius.transpose() / radius.squaredNorm();
}

}  // namespace

MapBundle::MapBundle(Map& map, const std::vector<ViewId>& keyframes, int min_points,
                     std::span<const ViewId> non_keyframes)
    : MapBundle(map, keyframes, map.PointsSeenBy(keyframes), min_points, non_keyframes) {}

MapBundle::MapBundle(Map& map, std::vector<ViewId> keyframes, std::vector<PointId> points,
                     int min_points, std::span<const ViewId> non_keyframes)
    : map_(map), points_(std::move(points)), views_(std::move(keyframes)) {
  views_.insert(views_.end(), non_keyframes.begin(), non_keyframes.end());
  for (ViewId& view : views_) view = map.LeadOf(view);
  std::ranges::sort(views_);
  views_.erase(std::unique(views_.begin(), views_.end()), views_.end());
  bundle_.cameras = map.Cameras();
  for (CameraGroup& group : bundle_.cameras) group.free.reset();
  bundle_.readout = map.Readout();
  index_of_.assign(map.ViewCount(), kNone);
  const auto add_view = [&](ViewId view, bool fixed) {
    index_of_[view] = static_cast<int>(bundle_.views.size());
    const Image& own = map.ImageOf(view);
    bundle_.views.push_back({own.CamFromWorld(), fixed, own.framing, own.shutter_motion,
                             own.is_motion_fitted ? ShutterMotion{} : own.velocity});
    Bundle::Pose& added = bundle_.views.back();
    added.rig_scale = map.RigScaleOf(view);
    if (map.IsLead(view)) return;
    added.lead = index_of_[map.LeadOf(view)];
    added.fixed = bundle_.views[added.lead].fixed;
    added.lagged_from_lead = map.LaggedFromLead(view);
  };
  std::erase_if(views_, [&](ViewId view) { return SeesFewerPoints(map, view, min_points); });
  for (const ViewId view : views_) add_view(view, map.FrameOf(view).known);
  CopyTracks();
  for (Bundle::Measurement& seen : bundle_.measurements) {
    if (index_of_[seen.view] == kNone) {
      if (const ViewId lead = map.LeadOf(seen.view); index_of_[lead] == kNone) add_view(lead, true);
      if (index_of_[seen.view] == kNone) add_view(seen.view, true);
    }
    seen.view = index_of_[seen.view];
  }
  if (!bundle_.views.empty() &&
      std::ranges::none_of(bundle_.views, [](const auto& view) { return view.fixed; })) {
    for (Bundle::Pose& view : bundle_.views)
      view.fixed = &view == bundle_.views.data() || view.lead == 0;
  }
}

void MapBundle::CopyTracks() {
  std::multimap<PointId, Observation> by_non_keyframes;
  std::vector<ViewId> non_keyframes;
  for (const ViewId lead : views_) {
    if (!map_.IsKeyframe(lead))
      std::ranges::copy(map_.MountedWith(lead), std::back_inserter(non_keyframes));
  }
  for (const ViewId view : non_keyframes) {
    // It may have matched two points that have since been merged.
    std::set<PointId> seen;
    for (const PointMatch& match : map_.MatchesOf(view)) {
      if (seen.insert(match.point).second)
        by_non_keyframes.insert({match.point, {view, match.keypoint}});
    }
  }
  bundle_.points.reserve(points_.size());
  for (const PointId id : points_)
    bundle_.AddPoint(map_.Point(id).position,
                     map_.Point(id).track.size() + by_non_keyframes.count(id));
  bundle_.MakeRoomForMeasurements();
  ForEachIndex(
      points_.size(),
      [&](size_t i) {
        map_.FetchTracksAhead(std::span(points_).subspan(i));
        bundle_.points[i].assumed_distance = map_.Point(points_[i]).assumed_distance;
        size_t next = bundle_.points[i].begin;
        const auto add = [&](const Observation& seen) {
          bundle_.measurements[next++] = Bundle::Measurement::Of(seen.view, map_.KeypointOf(seen));
        };
        for (const Observation& seen : map_.Point(points_[i]).track) add(seen);
        for (auto [seen, end] = by_non_keyframes.equal_range(points_[i]); seen != end; ++seen)
          add(seen->second);
      },
      1024);
}

void MapBundle::Adjust(const BundleOptions& options) {
  AdjustBundle(bundle_, options);
  for (int group = 0; options.refine_camera && group < std::ssize(map_.Cameras()); ++group) {
    CameraGroup refined = map_.Cameras()[group];
    refined.camera = bundle_.cameras[group].camera;
    map_.SetCamera(group, refined);
  }
  for (int group = 0; options.refine_mounts && group < std::ssize(map_.Cameras()); ++group) {
    if (const std::optional<Mount>& mount = bundle_.cameras[group].mount)
      map_.SetMount(group, *mount);
  }
  if (const Shutter& shutter = map_.CameraShutter(); options.refine_readout)
    map_.SetShutter({shutter.kind, bundle_.readout, shutter.readout_sigma});
  Store();
}

void MapBundle::Store() {
  for (size_t i = 0; i < views_.size(); ++i) {
    map_.SetRigScale(views_[i], bundle_.views[i].rig_scale);
    map_.SetPose(views_[i], bundle_.views[i].cam_from_world);
    map_.SetFraming(views_[i], bundle_.views[i].framing);
  }
  for (size_t i = 0; i < points_.size(); ++i)
    map_.EstimateOf(points_[i]).position = bundle_.points[i].position;
}

MapBundle& MapBundle::FreeCameras(std::span<const int> groups) {
  for (const int group : groups) bundle_.cameras[group].free = map_.Cameras()[group].free;
  return *this;
}

MapBundle& MapBundle::FreeZooms(bool apart) {
  // For each group, the last of its views so far.
  std::vector<const Bundle::Pose*> last(bundle_.cameras.size(), nullptr);
  for (int i = 0; i < std::ssize(views_); ++i) {
    Bundle::Pose& view = bundle_.views[i];
    const CameraGroup& group = bundle_.cameras[view.framing.group];
    if (!group.zooms) continue;
    const Bundle::Pose* before = std::exchange(last[view.framing.group], &view);
    if (before == nullptr) {
      // Then the group's focal length is this view's.
      view.zoom_number = group.free[LensParameter::kFocal] ? kNone : i;
    } else {
      view.zoom_number =
          !apart && before->framing.zoom == view.framing.zoom ? before->zoom_number : i;
    }
  }
  return *this;
}

MapBundle& MapBundle::FreeShifts() {
  for (int group = 0; group < std::ssize(bundle_.cameras); ++group) {
    if (bundle_.cameras[group].shifts) FreeShiftsOf(group, map_, views_, bundle_);
  }
  return *this;
}

Bundle MapBundle::Sample(size_t points_per_view) const {
  Bundle sample{.cameras = bundle_.cameras, .views = bundle_.views, .readout = bundle_.readout};
  const size_t stride =
      bundle_.measurements.size() / (points_per_view * std::max<size_t>(1, views_.size())) + 1;
  // A view with few points keeps them all.
  std::vector<size_t> counts(bundle_.views.size(), 0);
  for (const Bundle::Measurement& seen : bundle_.measurements) ++counts[seen.view];
  for (size_t p = 0; p < bundle_.points.size(); ++p) {
    const Bundle::Point& point = bundle_.points[p];
    const auto track = std::span(bundle_.measurements).first(point.end).subspan(point.begin);
    if (p % stride != 0 && std::ranges::none_of(track, [&](const Bundle::Measurement& seen) {
          return counts[seen.view] < points_per_view;
        }))
      continue;
    sample.AddPoint(point.position, track.size());
    sample.points.back().assumed_distance = point.assumed_distance;
    sample.measurements.insert(sample.measurements.end(), track.begin(), track.end());
  }
  return sample;
}

MapBundle& MapBundle::DiscountLowParallax(double enough_deg, double enough_quantile) {
  std::vector<double> angles(points_.size());
  ForEachIndex(points_.size(),
               [&](size_t i) { angles[i] = map_.ParallaxOf(map_.Point(points_[i])); });
  const double enough = std::min(Radians(enough_deg), Quantile(angles, enough_quantile));
  for (size_t i = 0; i < points_.size(); ++i) {
    // Directions are all that holds a view which turned on the spot.
    if (bundle_.points[i].assumed_distance > 0) continue;
    const auto trust = static_cast<float>(Square(std::min(1.0, angles[i] / enough)));
    for (size_t k = bundle_.points[i].begin; k < bundle_.points[i].end; ++k)
      bundle_.measurements[k].inverse_sigma *= trust;
  }
  return *this;
}

MapBundle& MapBundle::FavourLongTracks() {
  constexpr float kUsualViews = 4;
  for (const Bundle::Point& point : bundle_.points) {
    const float weight = std::sqrt(static_cast<float>(point.end - point.begin) / kUsualViews);
    for (size_t k = point.begin; k < point.end; ++k)
      bundle_.measurements[k].inverse_sigma *= std::sqrt(weight);
  }
  return *this;
}

BundleCovariances MapBundle::StoreCovariances(const BundleOptions& options, double overconfidence) {
  BundleCovariances covariances =
      PoseCovariances(bundle_, options, Correlations::kMeasured, overconfidence);
  const double factor = covariances.correlation_factor;
  std::vector<ErrorMode> of_lens = covariances.priors;
  if (!covariances.views.empty())
    std::ranges::move(LensDoubt(bundle_, options, factor * covariances.keypoint_variance),
                      std::back_inserter(of_lens));
  for (size_t i = 0; i < views_.size(); ++i) {
    PoseUncertainty& own = map_.UncertaintyOf(views_[i]);
    own.is_stale = covariances.views.empty() || !covariances.views[i].allFinite();
    if (own.is_stale) continue;
    own.covariance = factor * covariances.views[i] + CovarianceOfView(of_lens, i);
    own.shared_variance = (own.covariance - covariances.views[i]).diagonal().tail<3>().sum();
  }
  // A rig is calibrated as a whole, so what the views cannot tell of its lenses mostly cancels.
  constexpr double kMaxScaleSigmaOfLenses = 0.02;
  if (map_.HasRig())
    covariances.scale_sigma =
        std::hypot(SigmaOfDistances(bundle_, covariances.modes),
                   std::min(kMaxScaleSigmaOfLenses, SigmaOfDistances(bundle_, of_lens)));
  std::ranges::move(of_lens, std::back_inserter(covariances.modes));
  const Eigen::Matrix3d of_points =
      TypicalPointCovariance(bundle_, covariances.points, covariances.modes);
  for (const ViewId lead : views_) {
    PoseUncertainty& own = map_.UncertaintyOf(lead);
    own.of_points = of_points;
    for (const ViewId view : map_.MountedWith(lead)) {
      if (view == lead) continue;
      map_.UncertaintyOf(view) = own;
      map_.UncertaintyOf(view).covariance = map_.CovarianceFrom(view, lead);
    }
  }
  StoreMountSigmas(covariances, overconfidence, map_);
  if (const std::optional<ScaleGauge> gauge = ScaleGauge::Of(bundle_.views);
      gauge && options.held == Held::kScale &&
      !SharedParameters(bundle_, options).RigHoldsScale() &&
      !map_.FrameOf(views_[gauge->view]).uncertainty.is_stale)
    AddCurvature(gauge->radius, map_.UncertaintyOf(views_[gauge->view]).covariance);
  for (const auto& [parameter, own_sigma] : covariances.shared) {
    const double sigma = std::sqrt(factor) * own_sigma;
    if (parameter.kind < LensParameter::kCount) {
      CameraGroup camera = map_.Cameras()[parameter.owner];
      camera.sigma[parameter.kind] = own_sigma;
      map_.SetCamera(parameter.owner, camera);
    }
    if (parameter.kind == SharedParameters::kReadout) map_.SetReadoutSigma(sigma);
    if (const int axis = parameter.kind - SharedParameters::kShift; axis == 0 || axis == 1) {
      Eigen::Vector2d both = map_.ImageOf(views_[parameter.owner]).shift_sigma;
      both[axis] = sigma;
      map_.SetShiftSigma(views_[parameter.owner], both);
    }
    for (size_t i = 0; parameter.kind == SharedParameters::kZoom && i < views_.size(); ++i) {
      if (bundle_.views[i].zoom_number == bundle_.views[parameter.owner].zoom_number)
        map_.SetZoomSigma(views_[i], sigma);
    }
  }
  return covariances;
}

}  // namespace ekfsfm
