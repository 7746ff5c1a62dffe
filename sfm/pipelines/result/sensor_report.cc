// docs/sensors.md lists each message.

#include "sfm/pipelines/result/sensor_report.h"

#include <fmt/format.h>

#include "pose/rotation.h"
#include "sfm/pipelines/result/model_warnings.h"

namespace ekfsfm {
namespace {

std::string DescribeFault(const ImuFault& fault) {
  using Kind = ImuFault::Kind;
  switch (fault.kind) {
    case Kind::kTooShort:
      return "its samples cover too few frames that the images could place; it needs two seconds "
             "or more";
    case Kind::kTooFewTurns:
      return "the camera turns and accelerates too little to show how the IMU is mounted; give its "
             "calibration";
    case Kind::kStabilised:
      return fmt::format(
          "the picture turns more smoothly than the gyroscope, which leaves {:.0f} % of the "
          "rotation unexplained, so the camera seems to stabilise it; record with stabilisation "
          "off",
          100 * fault.figure);
    case Kind::kMirrored:
      return "the gyroscope's axes are left-handed; two may be swapped, or one reversed";
    case Kind::kOtherGain:
      return fmt::format(
          "the gyroscope reads {:.3g} times the rate that the images show; check its unit, the "
          "frames' times and the focal length",
          fault.figure);
    case Kind::kOtherRotation:
      return fmt::format(
          "the gyroscope disagrees with the images, and leaves {:.0f} % of the rotation "
          "unexplained; the log may be of another capture, or the picture stabilised",
          100 * fault.figure);
    case Kind::kNoGravity:
      return fmt::format(
          "the accelerometer reads gravity as {:.3g}, and not 9.8 m/s² or 1 g; check its unit and "
          "gain, and give its raw readings",
          fault.figure);
    case Kind::kReversed:
      return "the accelerometer seems to have the wrong sign; at rest it must point up";
    case Kind::kOtherAcceleration:
      return "the accelerometer disagrees with the images; check that it has the gyroscope's axes";
    case Kind::kBendsModel: break;
  }
  return fmt::format(
      "it disagrees with the images, and would bend the model even with {:.0f} times its noise",
      fault.figure);
}

ImuFit FitOf(const FusedMap& fused) {
  const ImuCalibration& found = fused.calibration;
  return {fused.imu_fault ? DescribeFault(*fused.imu_fault) : "",
          found.model.cam_from_imu,
          found.model.time_offset,
          found.rotation_sigma,
          found.translation_sigma,
          found.time_offset_sigma,
          found.bias.head<3>(),
          found.bias.tail<3>(),
          found.unexplained_rotation,
          fused.imu_noise_factor};
}

void WarnOfImu(const FusedMap& fused, const ImuFeed& imu, const ImuFit& fit,
               std::vector<std::string>& warnings) {
  // Beyond these, what was given is not refined but replaced. In degrees and seconds.
  constexpr double kMaxTurnDeg = 3;
  constexpr double kMaxOffset = 0.1;
  // Up to this is usual for figures that were measured at rest.
  constexpr double kMaxNoiseFactor = 10;
  if (imu.was_in_degrees)
    warnings.emplace_back("the gyroscope reads in degrees a second, and was converted");
  if (imu.was_in_g) warnings.emplace_back("the accelerometer reads in g, and was converted");
  if (!fit.refusal.empty()) return;
  const double turn = Degrees(fit.cam_from_imu.rotation.angularDistance(
      imu.given.cam_from_imu.value_or(fit.cam_from_imu).rotation));
  if (turn > kMaxTurnDeg)
    warnings.push_back(
        fmt::format("check the IMU's calibration: the images show it turned by {:.0f} degrees from "
                    "the given mount, which was not used",
                    turn));
  if (std::abs(fit.time_offset - imu.given.time_offset.value_or(0)) > kMaxOffset)
    warnings.push_back(
        fmt::format("the IMU's clock is {:.3f} s {} the camera's, which was allowed for",
                    std::abs(fit.time_offset), fit.time_offset > 0 ? "ahead of" : "behind"));
  if (fit.noise_factor > kMaxNoiseFactor)
    warnings.push_back(
        fmt::format("the IMU fits the images only with {:.0f} times its stated noise; check for "
                    "vibration, a loose mount or a clock that drifts",
                    fit.noise_factor));
  if (!fused.disputed.empty()) {
    const std::vector<Frame>& frames = fused.map.Frames();
    warnings.push_back(
        fmt::format("the IMU disagrees with the images at {} of its steps, first {:.1f} s into the "
                    "capture; the images were followed there",
                    fused.disputed.size(), frames[fused.disputed[0]].time - frames[0].time));
  }
}

std::string DescribeFault(FixFault fault, double median_error) {
  switch (fault) {
    case FixFault::kTooFew: return "under three of its keyframes have a fix";
    case FixFault::kTooClose:
      return "the path is too short against the error of the fixes to give a scale and a heading";
    case FixFault::kDisagree: break;
  }
  return fmt::format(
      "the fixes miss the path by {:.1f} m as a rule, so either they or the model are wrong",
      median_error);
}

// `name` is the model's.
void WarnOfWorld(const FusedMap::ModelFit& model, bool uses_imu, const std::string& name,
                 std::vector<std::string>& warnings) {
  if (uses_imu && !model.world.in_metres) {
    warnings.push_back(fmt::format("{} is not in metres: {}", name,
                                   model.has_imu
                                       ? "the motion is too short or too steady for the IMU to "
                                         "show the scale; speed up, slow down or change direction"
                                       : "too little of it has IMU samples that fit"));
  }
  if (model.fixes && model.fixes->fault)
    warnings.push_back(fmt::format("GPS was not used for {}: {}", name,
                                   DescribeFault(*model.fixes->fault, model.fixes->median_error)));
  if (model.fixes && !model.fixes->fault) {
    // In metres. Beyond it, one of the two is in another system than it says.
    constexpr double kMaxShift = 50;
    if (const double shift = model.fixes->weights.ByFlight().shift.head<2>().norm();
        shift > kMaxShift)
      warnings.push_back(fmt::format(
          "control: GPS has {} {:.0f} m from where the points do; check their coordinate system",
          name, shift));
    const Eigen::VectorXd& offsets = model.fixes->weights.ByFlight().offsets;
    if (offsets.size() > 1)
      warnings.push_back(fmt::format(
          "the fixes of {} are of {} flights, whose heights differ by {:.1f} m; each got an offset",
          name, offsets.size(), offsets.maxCoeff() - offsets.minCoeff()));
  }
  if (model.world.georeferenced && !model.world.upright) {
    warnings.push_back(
        fmt::format("the path of {} is nearly straight, so GPS leaves the roll about it open; it "
                    "was guessed from how the camera was held",
                    name));
  }
}

void AddFixResiduals(const FusedMap& fused, Reconstruction& result) {
  int outliers = 0;
  for (ViewId i = 0; i < fused.map.ViewCount(); ++i) {
    const Frame& frame = fused.map.FrameOf(i);
    if (!frame.fix || !frame.IsRegistered()) continue;
    const std::optional<FixAlignment>& fixes = fused.models.at(frame.submap).fixes;
    if (!fixes || fixes->fault) continue;
    const Eigen::Vector3d residual =
        fixes->weights.ByFlight().Corrected(*frame.fix) - fused.map.CentreOf(i);
    result.frames[i].fix_residual = residual;
    result.frames[i].fix_is_outlier =
        residual.cwiseQuotient(fixes->weights.SigmasOf(*frame.fix)).norm() > FixWeights::kLossScale;
    outliers += result.frames[i].fix_is_outlier ? 1 : 0;
  }
  if (outliers > 0)
    result.warnings.push_back(fmt::format(
        "the GPS fixes of {} frames lie far from the path, and counted for little", outliers));
}

}  // namespace

void KeepRefusal(const ImuFit& refused, Reconstruction& result) {
  result.imu = refused;
  result.warnings.push_back("the IMU was not used: " + refused.refusal);
}

void ReportSensors(const FusedMap& fused, const ImuFeed* imu, Reconstruction& result) {
  if (result.models.empty()) return;
  if (imu != nullptr) WarnOfImu(fused, *imu, result.imu.emplace(FitOf(fused)), result.warnings);
  if (fused.imu_fault) KeepRefusal(FitOf(fused), result);
  const bool uses_imu = imu != nullptr && !fused.imu_fault;
  const std::vector<int> submaps = fused.map.SubmapsBySize();
  for (size_t i = 0; i < submaps.size(); ++i) {
    const FusedMap::ModelFit& model = fused.models.at(submaps[i]);
    result.models[i].world = model.world;
    if (i < kModelsWarnedOf)
      WarnOfWorld(model, uses_imu, ModelName(i, submaps.size()), result.warnings);
  }
  AddFixResiduals(fused, result);
  std::erase_if(result.weak_ties, [&](const WeakTie& tie) {
    return tie.kind == WeakTie::Kind::kScale &&
           fused.models.at(fused.map.SubmapOf(tie.frame)).is_held_by_imu;
  });
  const auto coasted = std::ranges::count_if(
      result.frames, [](const ReconstructedFrame& frame) { return frame.coasted; });
  if (coasted > 0)
    result.warnings.push_back(fmt::format(
        "{} frames that the images could not place have their poses from the IMU alone", coasted));
}

}  // namespace ekfsfm
