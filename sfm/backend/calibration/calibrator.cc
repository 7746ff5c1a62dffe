#include "sfm/backend/calibration/calibrator.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/calibration/velocities.h"
#include "sfm/optim/shift_prior.h"

namespace ekfsfm {
namespace {

using Parameter = SharedParameters::Parameter;

// No sensor takes longer to read than from one frame to the next, and none that rolls much under a
// twentieth of that.
constexpr double kMinReadoutFrames = 0.05;
constexpr double kMaxReadoutFrames = 1.2;

// In pixels from the principal point, of a group's measurements.
double ReachOf(const Bundle& bundle, int group) {
  const Camera& camera = bundle.cameras[group].camera;
  double reach = 0;
  for (const Bundle::Measurement& seen : bundle.measurements) {
    const Framing& framing = bundle.views[seen.view].framing;
    if (framing.group == group)
      reach = std::max(reach,
                       (seen.pixel.cast<double>() - Eigen::Vector2d(camera.cx, camera.cy)).norm() /
                           framing.zoom);
  }
  return reach;
}

// A sphere is stitched from several, whose lines and shifts are not its own.
bool IsOfOneSensor(const Map& map) {
  return map.Cameras()[0].camera.lens != Lens::kEquirectangular;
}

bool HasFollowedFrames(const Map& map, int submap) {
  return std::ranges::any_of(map.ViewsOf(submap), [&](ViewId view) {
    return map.TrackingOf(view).followed_from != kNone;
  });
}

}  // namespace

struct Calibrator::Trial {
  double gain = 0;
  // The sigma that the views alone leave of a new parameter, over its prior's. On an orbit or a
  // straight walk some trade with the path, and so take up flaws that are not theirs.
  double looseness = 0;
};

bool Calibrator::EstimatesShutter(int submap) const {
  // A video that has been thinned out has velocities too. The evidence tells whether they fit.
  return !options_.readout && IsOfOneSensor(map_) &&
         (options_.is_video || HasFollowedFrames(map_, submap));
}

bool Calibrator::IsVideoOfOneSensor(int submap) const {
  return IsOfOneSensor(map_) && (options_.is_video || LooksLikeVideo(map_, submap));
}

std::vector<Enrichment> Calibrator::Candidates(const Bundle& bundle, std::span<const int> groups,
                                               int submap) const {
  std::vector<Enrichment> candidates;
  if (EstimatesShutter(submap) && map_.CameraShutter().kind != Shutter::Kind::kRolling)
    candidates.push_back({Enrichment::Kind::kShutter});
  for (int group = 0; group < std::ssize(bundle.cameras); ++group) {
    // A rig's cameras are rigid.
    if (!map_.HasRig() && !bundle.cameras[group].shifts && IsVideoOfOneSensor(submap) &&
        ViewsOfGroup(bundle, group) >= options_.min_keyframes)
      candidates.push_back({Enrichment::Kind::kShift, group});
  }
  for (const int group : groups) {
    const CameraGroup& own = map_.Cameras()[group];
    if (!map_.HasRig() && !own.zooms && ViewsOfGroup(bundle, group) > 1)
      candidates.push_back({Enrichment::Kind::kZoom, group});
    const LensSet k2 = LensSetOf(LensParameter::kK2);
    const LensSet higher = own.camera.IsWide() ? LensSetOf(LensParameter::kK3, LensParameter::kK4)
                                               : LensSetOf(LensParameter::kK3);
    for (const LensSet& lens : {own.free[LensParameter::kK2] ? higher : k2,
                                LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY),
                                LensSetOf(LensParameter::kAspect)}) {
      if ((own.free & lens) != lens) candidates.push_back({Enrichment::Kind::kLens, group, lens});
    }
  }
  return candidates;
}

bool Calibrator::IsFree(const Parameter& parameter) const {
  if (parameter.kind == SharedParameters::kReadout)
    return map_.CameraShutter().kind == Shutter::Kind::kRolling;
  return parameter.kind < LensParameter::kCount &&
         map_.Cameras()[parameter.owner].free[parameter.kind];
}

Calibrator::Trial Calibrator::TryLens(const Enrichment& step,
                                      const ParameterEvidence& evidence) const {
  const auto is_added = [&](const Parameter& one) {
    return one.kind < LensParameter::kCount && one.owner == step.group && step.lens[one.kind];
  };
  const ParameterEvidence::Fit fit =
      evidence.With([&](const Parameter& one) { return IsFree(one) || is_added(one); });
  Trial trial{fit.gain - evidence.With([&](const Parameter& one) { return IsFree(one); }).gain};
  for (int i = 0; i < std::ssize(fit.parameters); ++i) {
    if (!is_added(fit.parameters[i])) continue;
    const double of_prior = map_.Cameras()[step.group].information[fit.parameters[i].kind];
    const double of_views = 1 / Square(fit.sigma[i]) - of_prior / evidence.Variance();
    trial.looseness = std::max(trial.looseness, std::sqrt(of_prior / std::max(0.0, of_views)));
  }
  return trial;
}

Calibrator::Trial Calibrator::TryShutter(const ParameterEvidence& evidence) const {
  const ParameterEvidence::Fit fit = evidence.With([](const Parameter& /*one*/) { return true; });
  if (fit.parameters.empty() || fit.parameters.back().kind != SharedParameters::kReadout) return {};
  const double interval = FrameInterval(map_);
  const double frames = std::abs(fit.step.tail<1>()[0]) / interval;
  if (frames < kMinReadoutFrames || frames > kMaxReadoutFrames) return {};
  const auto is_of_lens = [](const Parameter& one) { return one.kind < LensParameter::kCount; };
  return {fit.gain - evidence.With(is_of_lens).gain,
          fit.sigma.tail<1>()[0] / (kMaxReadoutFrames * interval / 2)};
}

Calibrator::Trial Calibrator::TryForEachView(std::span<const Enrichment> steps,
                                             const MapBundle& keyframes, Bundle bundle,
                                             const BundleOptions& options,
                                             const ParameterEvidence& without) const {
  for (const Enrichment& step : steps) {
    if (step.kind == Enrichment::Kind::kZoom)
      FreeZoomsOf(step.group, keyframes.Keyframes().size(), bundle);
    if (step.kind == Enrichment::Kind::kShift)
      FreeShiftsOf(step.group, map_, keyframes.Keyframes(), bundle);
  }
  const std::optional<ParameterEvidence> with = ParameterEvidence::Of(bundle, options);
  if (!with) return {};
  return {with->WholeGain() - without.WholeGain(),
          steps[0].kind == Enrichment::Kind::kZoom
              ? with->SigmaBetweenViews(SharedParameters::kZoom) / options_.zoom_sigma
              : with->SigmaBetweenViews(SharedParameters::kShift) /
                    ShiftSigma(bundle.cameras[steps[0].group].size)};
}

void Calibrator::NoteIfGlobal(const ParameterEvidence& evidence) {
  const ParameterEvidence::Fit fit = evidence.With(
      [&](const Parameter& one) { return IsFree(one) || one.kind == SharedParameters::kReadout; });
  const double interval = FrameInterval(map_);
  for (int i = 0; i < std::ssize(fit.parameters); ++i) {
    if (fit.parameters[i].kind != SharedParameters::kReadout) continue;
    const double readout = std::abs(map_.Readout() + fit.step[i]);
    const double sigma = options_.overconfidence * fit.sigma[i];
    // Half of what it took to be called rolling, so that it does not go to and fro.
    if (map_.CameraShutter().kind == Shutter::Kind::kRolling &&
        readout > kMinReadoutFrames * interval / 2)
      return;
    // Between the frames of a thinned video, any sensor's readout is short.
    const bool is_ruled_out = readout + sigma < 3 * kMinReadoutFrames * interval &&
                              IsVideoOfOneSensor(map_.SubmapsBySize()[0]);
    map_.SetShutter({is_ruled_out ? Shutter::Kind::kGlobal : Shutter::Kind::kUnknown, 0,
                     is_ruled_out ? std::hypot(readout, sigma) : 0});
  }
}

std::optional<Enrichment> Calibrator::BestOf(std::span<const Enrichment> candidates,
                                             const MapBundle& keyframes, const Bundle& bundle,
                                             const BundleOptions& options,
                                             const ParameterEvidence& evidence) const {
  // Each of those takes a linearisation, and none can gain more than all together.
  std::vector<Enrichment> for_each_view;
  std::ranges::copy_if(candidates, std::back_inserter(for_each_view), &Enrichment::IsForEachView);
  const Trial together = for_each_view.empty()
                             ? Trial{}
                             : TryForEachView(for_each_view, keyframes, bundle, options, evidence);
  std::optional<Enrichment> best;
  double most = 0;
  for (const Enrichment& step : candidates) {
    const double price = step.PriceIn(bundle, evidence.Cost(), evidence.Variance(), options_);
    const bool may_win = together.gain - price > most;
    Trial trial = together;
    if (step.kind == Enrichment::Kind::kLens) trial = TryLens(step, evidence);
    if (step.kind == Enrichment::Kind::kShutter) trial = TryShutter(evidence);
    if (step.IsForEachView() && may_win && for_each_view.size() > 1) {
      trial = TryForEachView({&step, 1}, keyframes, bundle, options, evidence);
      // A zoom and a shift take up much of each other, and the wrong one bends the model. So
      // each must explain more than the other, and the cheaper must earn half its price beside it.
      std::vector<Enrichment> rivals = for_each_view;
      std::erase_if(rivals, [&](const Enrichment& other) { return other.kind == step.kind; });
      if (!rivals.empty() && trial.gain > price) {
        const double theirs = TryForEachView(rivals, keyframes, bundle, options, evidence).gain;
        const bool is_cheaper = step.kind == Enrichment::Kind::kZoom;
        if (theirs > trial.gain || (is_cheaper && together.gain - theirs < price / 2)) continue;
      }
    }
    VLOG(2) << "with " << bundle.views.size() << " keyframes, " << step << " gains "
            << trial.gain / evidence.Cost() << " for " << price / evidence.Cost() << ", and leaves "
            << trial.looseness << " of its prior";
    if (!(trial.gain - price > most && options_.overconfidence * trial.looseness < 1)) continue;
    most = trial.gain - price;
    best = step;
  }
  return best;
}

bool Calibrator::Enrich(const MapBundle& keyframes, std::span<const int> groups,
                        double loss_scale) {
  if (keyframes.Keyframes().size() < options_.min_keyframes) return false;
  const int submap = map_.SubmapOf(keyframes.Keyframes()[0]);
  const bool with_shutter = EstimatesShutter(submap);
  Bundle bundle = SampleAsItIs(map_, keyframes, options_.points_per_view);
  // A given lens too, so that its flaws do not pass for those of the shutter or of single views,
  // unless few have it: a calibration may give each image its own.
  for (int group = 0; group < std::ssize(bundle.cameras); ++group) {
    CameraGroup& own = bundle.cameras[group];
    if (own.camera.lens == Lens::kEquirectangular ||
        (own.free.none() && ViewsOfGroup(bundle, group) < options_.min_keyframes))
      continue;
    if (own.free.none()) own.prior = own.camera;
    FreeLens(LensSet().set(), options_, own);
    own.free[LensParameter::kK4] = own.camera.IsWide();
  }
  const std::vector<Enrichment> candidates = Candidates(bundle, groups, submap);
  if (candidates.empty() && !with_shutter) return false;
  const BundleOptions options{.loss_scale = loss_scale,
                              .refine_camera = true,
                              .refine_readout = with_shutter,
                              .zoom_sigma = options_.zoom_sigma};
  const std::optional<ParameterEvidence> evidence = ParameterEvidence::Of(bundle, options);
  const std::optional<Enrichment> best =
      evidence ? BestOf(candidates, keyframes, bundle, options, *evidence) : std::nullopt;
  if (!best) {
    if (evidence) NoteIfGlobal(*evidence);
    return std::ranges::any_of(
        groups, [&](int group) { return TryOtherLens(keyframes, group, loss_scale); });
  }
  VLOG(1) << "the model takes " << *best;
  CameraGroup group = map_.Cameras()[best->group];
  if (best->lens.any()) FreeLens(best->lens, options_, group);
  group.shifts |= best->kind == Enrichment::Kind::kShift;
  group.zooms |= best->kind == Enrichment::Kind::kZoom;
  map_.SetCamera(best->group, group);
  if (best->kind == Enrichment::Kind::kShutter)
    map_.SetShutter({Shutter::Kind::kRolling, 0, map_.CameraShutter().readout_sigma});
  return true;
}

bool Calibrator::TryOtherLens(const MapBundle& keyframes, int group, double loss_scale) {
  // Of the widest ray. Below the first the two lenses are alike, and past the second a pinhole's
  // polynomial is of no use.
  constexpr double kMinAngleDeg = 35;
  constexpr double kMaxPinholeAngleDeg = 65;
  // Barrel distortion a third of a fisheye's. More tools read pinholes, so a fisheye must be this
  // much better.
  constexpr double kMaxK1 = -0.1;
  constexpr double kFisheyeLead = 0.05;
  CameraGroup own = map_.Cameras()[group];
  const bool is_fisheye = own.camera.IsWide();
  if (!options_.may_change_lens || (!is_fisheye && own.camera.k1 > kMaxK1)) return false;
  Bundle as_it_is = keyframes.Sample(options_.points_per_view);
  const double reach = ReachOf(as_it_is, group);
  const double angle = Degrees(AngleAtRadius(own.camera, reach));
  if (is_fisheye ? angle > kMaxPinholeAngleDeg : angle < kMinAngleDeg) return false;

  as_it_is.cameras[group].free = own.free | LensSetOf(LensParameter::kK2);
  // The lenses must compare by their fit alone.
  as_it_is.cameras[group].information[LensParameter::kK1] = 0;
  as_it_is.cameras[group].information[LensParameter::kK2] = 0;
  Bundle other = as_it_is;
  ChangeLens(WithOtherLens(own.camera, is_fisheye ? Lens::kPinhole : Lens::kFisheye, reach),
             other.cameras[group]);
  const Camera converted = other.cameras[group].camera;
  const BundleOptions quick{
      .max_iterations = 5, .tolerance = 3e-3, .loss_scale = loss_scale, .refine_camera = true};
  const double ratio = AdjustBundle(other, quick) / AdjustBundle(as_it_is, quick);
  VLOG(1) << "up to " << angle << " degrees, " << (is_fisheye ? "a pinhole" : "a fisheye")
          << " costs " << ratio << " times as much";
  // The gap between the two limits keeps it from going to and fro.
  if (!(ratio < (is_fisheye ? 1 + kFisheyeLead / 2 : 1 - kFisheyeLead))) return false;
  ChangeLens(converted, own);
  FreeLens(LensSetOf(LensParameter::kK2), options_, own);
  map_.SetCamera(group, own);
  return true;
}

}  // namespace ekfsfm
