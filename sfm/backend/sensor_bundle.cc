#include "sfm/backend/sensor_bundle.h"

#include <glog/logging.h>

#include <iterator>
#include <set>

#include "sfm/backend/gps/fix_alignment.h"
#include "sfm/backend/non_keyframes.h"
#include "sfm/optim/pose_graph.h"

namespace ekfsfm {
namespace {

// Only those with features of their own, since KLT drifts.
std::vector<ViewId> NonKeyframesInGaps(const Map& map, int submap) {
  // In seconds.
  constexpr double kSpacing = 0.4;
  const std::vector<ViewId> keyframes = map.LeadsAmong(map.KeyframesOf(submap));
  std::vector<ViewId> non_keyframes;
  double last = 0;
  auto next = keyframes.begin();
  for (ViewId id = keyframes[0]; id < map.ViewCount(); ++id) {
    const Frame& frame = map.FrameOf(id);
    if (frame.submap != submap || !map.IsLead(id)) continue;
    if (frame.keyframe) {
      ++next;
    } else if (map.TrackingOf(id).followed_from == kNone && frame.time > last + kSpacing &&
               (next == keyframes.end() || map.TimeOf(*next) > frame.time + kSpacing / 2)) {
      non_keyframes.push_back(id);
    } else {
      continue;
    }
    last = frame.time;
  }
  return non_keyframes;
}

std::vector<ViewId> NonKeyframesFor(const Map& map, int submap, SensorBundle::Views views,
                                    const MarkedPoints& marked) {
  std::vector<ViewId> wanted = marked.Views();
  std::erase_if(wanted, [&](ViewId view) { return map.IsKeyframe(view); });
  if (views == SensorBundle::Views::kDense)
    std::ranges::copy(NonKeyframesInGaps(map, submap), std::back_inserter(wanted));
  return wanted;
}

bool IsDisputed(const Term& step) {
  constexpr double kMaxSigmas = 15;
  return step.Error().norm() > kMaxSigmas;
}

// A camera that other models share stays as they were fitted to it, unless this one `leads`.
std::vector<int> CamerasOfItsOwn(const Map& map, int submap, bool leads) {
  std::set<int> groups;
  for (const ViewId keyframe : map.KeyframesOf(submap)) groups.insert(map.GroupOf(keyframe));
  for (ViewId view = 0; !leads && view < map.ViewCount(); ++view) {
    if (map.IsRegistered(view) && map.SubmapOf(view) != submap) groups.erase(map.GroupOf(view));
  }
  std::erase_if(groups, [&](int group) { return map.Cameras()[group].free.none(); });
  return {groups.begin(), groups.end()};
}

}  // namespace

SensorBundle::SensorBundle(Map& map, int submap, const RefinementOptions& options,
                           const KeypointNoise& noise, Views views, MarkedPoints marked)
    : map_(map),
      submap_(submap),
      bundle_(map, map.KeyframesOf(submap), options.min_points_of_view,
              NonKeyframesFor(map, submap, views, marked)),
      overconfidence_(options.calibration.overconfidence),
      marked_(std::move(marked)) {
  // An assumed distance must give way to a measured one.
  constexpr double kDistanceSigma = 30;
  const std::vector<int> cameras =
      CamerasOfItsOwn(map, submap, !marked_.points.empty() && submap == map.SubmapsBySize()[0]);
  bundle_.FreeCameras(cameras).FreeShifts().DiscountLowParallax(
      options.polish.full_weight_parallax_deg, options.polish.full_weight_quantile);
  options_ = {.max_iterations = 10,
              .tolerance = options.polish.tolerance / 3,
              .loss_scale = noise.loss_scale,
              .refine_camera = !cameras.empty(),
              .held = Held::kNothing,
              .distance_sigma = kDistanceSigma};
  Bundle& problem = bundle_.Problem();
  earth_.first = 6 * static_cast<int>(problem.views.size());
  for (const Bundle::Pose& view : problem.views)
    earth_.pivot += view.cam_from_world.Centre() / static_cast<double>(problem.views.size());
  problem.extra = {Eigen::VectorXd::Zero(EarthFrame::kUnknowns),
                   [this](std::span<const Bundle::Pose> poses, const Eigen::VectorXd& values) {
                     return Linearise(poses, values);
                   },
                   noise.variance};
}

void SensorBundle::AddImu(const ImuFeed& imu, const ImuCalibration& calibration) {
  std::vector<double> times;
  for (const ViewId view : bundle_.Keyframes()) times.push_back(map_.TimeOf(view));
  inertial_.emplace(bundle_.Problem(), times, earth_, imu.log, calibration, imu.given);
}

void SensorBundle::AddFixes(const FixWeights& learned) {
  fixes_.emplace(map_, bundle_.Keyframes()).Adopt(learned);
  Eigen::VectorXd& values = bundle_.Problem().extra.values;
  const Eigen::VectorXd& offsets = learned.ByFlight().offsets;
  first_flight_ = static_cast<int>(values.size());
  first_shift_ = first_flight_ + static_cast<int>(offsets.size() + 5) / 6 * 6;
  values.conservativeResizeLike(
      Eigen::VectorXd::Zero(first_shift_ + (marked_.HasControl() ? 6 : 0)));
  values.segment(first_flight_, offsets.size()) = offsets;
  if (marked_.HasControl()) values.segment<3>(first_shift_) = learned.ByFlight().shift;
}

void SensorBundle::AddMarkedPoints() {
  if (!marked_.points.empty()) marked_terms_.emplace(bundle_, marked_, earth_);
}

Eigen::MatrixXd SensorBundle::CovarianceOfMarkedPoints() {
  BundleOptions of_images = options_;
  of_images.held = Held::kScale;
  return CovarianceOfKeptPoints(bundle_.Problem(), of_images);
}

void SensorBundle::SetImuNoiseFactor(double factor) {
  if (inertial_) inertial_->SetNoiseFactor(factor);
}

std::vector<Term> SensorBundle::Linearise(std::span<const Bundle::Pose> views,
                                          const Eigen::VectorXd& values) const {
  // What no sensor settles stays about where it is: in metres and radians.
  constexpr double kShiftSigma = 100;
  constexpr double kTurnSigma = 0.1;
  std::vector<Term> terms;
  terms.reserve(3 * views.size() + 8);
  if (inertial_) inertial_->Linearise(views, values, terms);
  const Eigen::Vector3d turn = values.segment<3>(EarthFrame::kTurn);
  terms.push_back(Term::Prior(earth_.first + EarthFrame::kShift,
                              values.segment<3>(EarthFrame::kShift), kShiftSigma));
  terms.push_back(Term::Prior(earth_.first + EarthFrame::kTurn, turn, kTurnSigma));
  if (marked_terms_) marked_terms_->Linearise(values, terms);
  if (!fixes_ || fixes_->Entries().empty()) return terms;
  const Rigid3 earth_from_world = earth_.EarthFromWorld(values);
  const Flights& flights = fixes_->ByFlight();
  const Eigen::VectorXd offsets = values.segment(first_flight_, flights.offsets.size());
  flights.AddPriors(earth_.first + first_flight_, offsets, terms);
  // Control points show what all fixes are off by, be that the receiver's error or its datum.
  const bool has_shift = marked_.HasControl();
  const Eigen::Vector3d shift =
      has_shift ? values.segment<3>(first_shift_).eval() : Eigen::Vector3d::Zero();
  if (const Fix& usual = fixes_->Entries()[0].fix; has_shift)
    terms.push_back(
        Term::Prior(earth_.first + first_shift_, shift, usual.vertical_sigma).Robustify(1));
  for (const FixWeights::Entry& entry : fixes_->Entries()) {
    const Eigen::Vector3d centre = views[entry.index].cam_from_world.Centre();
    Term& term = terms.emplace_back(flights.ErrorOf(earth_from_world * centre + shift, entry.fix,
                                                    earth_.first + first_flight_, offsets));
    earth_.AddDerivatives(values, centre, 6 * entry.index, term);
    if (has_shift) term.By(earth_.first + first_shift_, Eigen::Matrix3d::Identity().eval());
    fixes_->Apply(entry, term);
  }
  return terms;
}

double SensorBundle::CostOfImages() {
  const Bundle& problem = bundle_.Problem();
  return CostOfBundle(problem, options_) / problem.extra.keypoint_variance -
         CostOf(Linearise(problem.views, problem.extra.values));
}

void SensorBundle::AdjustCoarsely() {
  BundleOptions coarse = options_;
  coarse.loss_scale = 1;
  coarse.tolerance = 0.01;
  bundle_.Adjust(coarse);
}

void SensorBundle::Adjust() { bundle_.Adjust(options_); }

void SensorBundle::SettleFixes(FixWeights& weights) {
  const Bundle& problem = bundle_.Problem();
  for (bool has_gained = true; fixes_ && has_gained;) {
    const Rigid3 earth_from_world = earth_.EarthFromWorld(problem.extra.values);
    Flights& flights = fixes_->ByFlight();
    flights.offsets = problem.extra.values.segment(first_flight_, flights.offsets.size());
    if (marked_.HasControl()) flights.shift = problem.extra.values.segment<3>(first_shift_);
    std::vector<Eigen::Vector3d> errors;
    for (const FixWeights::Entry& entry : fixes_->Entries())
      errors.emplace_back(earth_from_world * problem.views[entry.index].cam_from_world.Centre() -
                          flights.Corrected(entry.fix));
    has_gained = fixes_->Relearn(errors);
    weights.Adopt(*fixes_);
    if (has_gained) Adjust();
  }
}

std::vector<Term> SensorBundle::ImuSteps() {
  std::vector<Term> terms = Linearise(bundle_.Problem().views, bundle_.Problem().extra.values);
  terms.erase(terms.begin() + static_cast<std::ptrdiff_t>(inertial_ ? inertial_->Steps() : 0),
              terms.end());
  return terms;
}

double SensorBundle::ImuMisfit(double cost_before) {
  std::vector<Term> steps = ImuSteps();
  // A few outliers say nothing of the noise.
  if (10 * DisputedViews().size() <= steps.size()) std::erase_if(steps, IsDisputed);
  const double of_images = CostOfImages() - cost_before;
  VLOG(1) << "the IMU's " << steps.size() << " steps cost " << CostOf(steps) << ", and the images "
          << of_images << " more than " << cost_before;
  return (CostOf(steps) + std::max(0.0, of_images)) /
         static_cast<double>(6 * std::max<size_t>(1, steps.size()));
}

std::vector<ViewId> SensorBundle::DisputedViews() {
  const std::vector<Term> steps = ImuSteps();
  std::vector<ViewId> views;
  for (size_t i = 0; inertial_ && i < steps.size(); ++i) {
    if (IsDisputed(steps[i])) views.push_back(bundle_.Keyframes()[inertial_->ViewOf(i)]);
  }
  return views;
}

Eigen::Vector3d SensorBundle::WayTo(ViewId view) const {
  return map_.CentreOf(view) - map_.CentreOf(bundle_.Keyframes()[0]);
}

// That of the distance from the first view to the furthest.
double SensorBundle::ScaleSigma() const {
  Eigen::Vector3d longest = Eigen::Vector3d::Zero();
  double sigma = 0;
  for (const ViewId id : bundle_.Keyframes()) {
    const Eigen::Vector3d way = WayTo(id);
    if (way.norm() <= longest.norm()) continue;
    longest = way;
    sigma =
        std::sqrt(way.dot(map_.FrameOf(id).uncertainty.covariance.topLeftCorner<3, 3>() * way)) /
        way.squaredNorm();
  }
  return sigma;
}

std::optional<ImuCalibration> SensorBundle::Conclude(World& world, double scale_doubt) {
  const BundleCovariances covariances = bundle_.StoreCovariances(options_, overconfidence_);
  if (!covariances.extra.empty()) {
    for (const ViewId id : bundle_.Keyframes()) {
      const Eigen::Vector3d way = WayTo(id);
      map_.UncertaintyOf(id).covariance.topLeftCorner<3, 3>() +=
          Square(scale_doubt) * way * way.transpose();
    }
    world.scale_sigma = ScaleSigma();
    World adjusted;
    SetOrientationSigmas(covariances.extra[0].bottomRightCorner<3, 3>(), adjusted);
    if (inertial_ || marked_.HasControl()) world.up_sigma = adjusted.up_sigma;
    if (marked_.HasControl()) world.heading_sigma = adjusted.heading_sigma;
  }
  const Eigen::VectorXd& values = bundle_.Problem().extra.values;
  Rigid3 earth_from_world = earth_.EarthFromWorld(values);
  if (!fixes_ && !marked_.HasControl()) earth_from_world.translation.setZero();
  map_.MoveSubmap(submap_, submap_, Similarity3::FromRigid(earth_from_world));
  FitNonKeyframes(map_, submap_);
  if (!inertial_) return std::nullopt;
  return inertial_->CalibrationAt(values, covariances.extra);
}

}  // namespace ekfsfm
