#include "sfm/backend/calibration/calibrator.h"

#include <glog/logging.h>

#include <utility>

#include "pose/rotation.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/calibration/velocities.h"

namespace ekfsfm {
namespace {

using Parameter = SharedParameters::Parameter;

// A zoom is sought as steps between so many runs of keyframes.
constexpr size_t kZoomRuns = 18;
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

}  // namespace

// Some parameters that are freed together.
struct Calibrator::Enrichment {
  enum class Kind { kLens, kZoom, kShutter };

  [[nodiscard]] bool Holds(const Parameter& parameter, const Bundle& bundle) const {
    if (kind == Kind::kShutter) return parameter.kind == SharedParameters::kReadout;
    if (kind == Kind::kZoom)
      return parameter.kind == SharedParameters::kZoom &&
             bundle.views[parameter.owner].framing.group == group;
    return parameter.kind < LensParameter::kCount && parameter.owner == group &&
           lens[parameter.kind];
  }

  friend std::ostream& operator<<(std::ostream& log, const Enrichment& step) {
    if (step.kind == Kind::kShutter) return log << "a rolling shutter";
    const char* name = step.lens[LensParameter::kCentreX]  ? "a principal point"
                       : step.lens[LensParameter::kAspect] ? "a second focal length"
                                                           : "more distortion";
    return log << (step.kind == Kind::kZoom ? "a zoom" : name) << " for camera " << step.group;
  }

  Kind kind = Kind::kLens;
  int group = 0;
  LensSet lens = {};
};

bool Calibrator::EstimatesShutter(int submap) const {
  // A sphere is stitched from several sensors, whose lines are not its own.
  return !options_.readout && map_.Cameras()[0].camera.lens != Lens::kEquirectangular &&
         (options_.is_video || LooksLikeVideo(map_, submap));
}

Bundle Calibrator::WithAllFree(const MapBundle& keyframes, std::span<const int> groups) const {
  Bundle bundle = keyframes.Sample(options_.points_per_view);
  const size_t count = keyframes.Keyframes().size();
  for (const int group : groups) {
    CameraGroup& own = bundle.cameras[group];
    FreeLens(LensSet().set(), options_, own);
    own.free[LensParameter::kK4] = own.camera.IsWide();
    int first_run = kNone;
    for (size_t i = 0; i < count; ++i) {
      if (bundle.views[i].framing.group != group) continue;
      const auto run = static_cast<int>(i * kZoomRuns / count + group * kZoomRuns);
      if (first_run == kNone) first_run = run;
      if (run != first_run) bundle.views[i].zoom_number = run;
    }
  }
  return bundle;
}

std::vector<Calibrator::Enrichment> Calibrator::Candidates(std::span<const int> groups,
                                                           bool with_shutter) const {
  std::vector<Enrichment> candidates;
  if (with_shutter && map_.CameraShutter().kind != Shutter::Kind::kRolling)
    candidates.push_back({Enrichment::Kind::kShutter});
  for (const int group : groups) {
    const CameraGroup& own = map_.Cameras()[group];
    if (!own.zooms) candidates.push_back({Enrichment::Kind::kZoom, group});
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

// On an orbit or a straight walk, the principal point and the second focal length can trade with
// the path, and so take up flaws that are not theirs.
bool Calibrator::IsDetermined(const Enrichment& step, const ParameterEvidence::Fit& fit,
                              double gain, double variance) const {
  const LensSet doubtful = step.lens & LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY,
                                                 LensParameter::kAspect);
  // Unless they move by two of the sigmas that such flaws leave, the views must halve the prior's.
  const bool is_clear = gain > Square(2 * options_.overconfidence) * variance;
  const double needed = Square((is_clear ? 1 : 2) * options_.overconfidence);
  for (int i = 0; i < std::ssize(fit.parameters); ++i) {
    const auto [kind, owner] = fit.parameters[i];
    if (kind >= LensParameter::kCount || owner != step.group || !doubtful[kind]) continue;
    const double of_prior = map_.Cameras()[owner].information[kind];
    const double of_views = 1 / Square(fit.sigma[i]) - of_prior / variance;
    if (of_views < needed * of_prior) return false;
  }
  return true;
}

bool Calibrator::IsReal(const Enrichment& step, const ParameterEvidence& evidence,
                        const ParameterEvidence::Choice& is_free,
                        const ParameterEvidence::Choice& is_added) const {
  const auto is_simpler = [&](const Parameter& one) {
    return one.kind < LensParameter::kCount || is_free(one);
  };
  const ParameterEvidence::Fit fit =
      evidence.With([&](const Parameter& one) { return is_simpler(one) || is_added(one); });
  double low = 0;
  double high = 0;
  double sigma = 0;
  for (int i = 0; i < std::ssize(fit.parameters); ++i) {
    if (!is_added(fit.parameters[i])) continue;
    low = std::min(low, fit.step[i]);
    high = std::max(high, fit.step[i]);
    sigma = std::max(sigma, fit.sigma[i]);
  }
  const double share = (fit.gain - evidence.With(is_simpler).gain) / evidence.Cost();
  VLOG(2) << "  beside a richer lens it gains " << share << ", by " << low << " to " << high
          << " +- " << sigma;
  if (high - low < 2 * options_.overconfidence * sigma) return false;
  if (step.kind == Enrichment::Kind::kZoom)
    return share > options_.min_gain_of_zoom && high - low > options_.min_zoom;
  const double frames = (high - low) / FrameInterval(map_);
  return frames > kMinReadoutFrames && frames < kMaxReadoutFrames;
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
    const bool is_ruled_out = readout + sigma < 3 * kMinReadoutFrames * interval;
    map_.SetShutter({is_ruled_out ? Shutter::Kind::kGlobal : Shutter::Kind::kUnknown, 0,
                     is_ruled_out ? std::hypot(readout, sigma) : 0});
  }
}

std::optional<Calibrator::Enrichment> Calibrator::BestOf(std::span<const Enrichment> candidates,
                                                         const Bundle& bundle,
                                                         const ParameterEvidence& evidence) const {
  const auto is_free = [&](const Parameter& one) {
    return IsFree(one) || (one.kind == SharedParameters::kZoom &&
                           bundle.cameras[bundle.views[one.owner].framing.group].zooms);
  };
  const ParameterEvidence::Fit as_it_is = evidence.With(is_free);
  std::optional<Enrichment> best;
  double most = options_.min_gain * evidence.Cost();
  for (const Enrichment& step : candidates) {
    const auto is_added = [&](const Parameter& one) { return step.Holds(one, bundle); };
    const ParameterEvidence::Fit fit =
        evidence.With([&](const Parameter& one) { return is_free(one) || is_added(one); });
    const double gain = fit.gain - as_it_is.gain;
    const double noise = static_cast<double>(fit.parameters.size() - as_it_is.parameters.size()) *
                         evidence.Variance();
    VLOG(2) << "with " << bundle.views.size() << " keyframes, " << step << " gains "
            << gain / evidence.Cost() << ", or " << gain / noise << " times noise";
    if (gain <= most || gain < options_.min_gain_over_noise * noise) continue;
    if (step.kind == Enrichment::Kind::kLens ? !IsDetermined(step, fit, gain, evidence.Variance())
                                             : !IsReal(step, evidence, is_free, is_added))
      continue;
    most = gain;
    best = step;
  }
  return best;
}

bool Calibrator::Enrich(const MapBundle& keyframes, std::span<const int> groups,
                        double loss_scale) {
  if (keyframes.Keyframes().size() < options_.min_keyframes) return false;
  const bool with_shutter = EstimatesShutter(map_.SubmapOf(keyframes.Keyframes()[0]));
  const std::vector<Enrichment> candidates = Candidates(groups, with_shutter);
  const Bundle bundle =
      candidates.empty() && !with_shutter ? Bundle{} : WithAllFree(keyframes, groups);
  const std::optional<ParameterEvidence> evidence =
      ParameterEvidence::Of(bundle, {.loss_scale = loss_scale,
                                     .refine_camera = true,
                                     .refine_readout = with_shutter,
                                     .zoom_sigma = 1});
  const std::optional<Enrichment> best =
      evidence ? BestOf(candidates, bundle, *evidence) : std::nullopt;
  if (!best) {
    if (evidence) NoteIfGlobal(*evidence);
    return std::ranges::any_of(
        groups, [&](int group) { return TryOtherLens(keyframes, group, loss_scale); });
  }
  VLOG(1) << "the model takes " << *best;
  CameraGroup group = map_.Cameras()[best->group];
  FreeLens(best->lens, options_, group);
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
