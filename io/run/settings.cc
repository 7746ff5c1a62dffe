#include "io/run/settings.h"

#include "io/evaluation/robust_alignment.h"
#include "sfm/baselines/methods.h"

namespace ekfsfm {
namespace {

RegistrationMethod MethodNamed(const std::string& name) {
  for (const RegistrationMethod& method : RegistrationMethods()) {
    if (method.flag == name) return method;
  }
  throw std::invalid_argument("there is no registration method '" + name + "'");
}

}  // namespace

ReconstructOptions Settle(ReconstructOptions options) {
  if (options.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (options.start_from_truth && options.ground_truth.empty())
    throw std::invalid_argument("start_from_truth needs a ground_truth");
  if (options.start_from_truth && options.world.MovesModels())
    throw std::invalid_argument("a start from the truth has its own world, so it takes no other");
  if (options.save_frames && options.out.empty())
    throw std::invalid_argument("save_frames needs an out folder");
  if (options.save_pinhole_views && options.out.empty())
    throw std::invalid_argument("save_pinhole_views needs an out folder");
  if (options.alignment == Alignment::kRobust) RequireRobustAlignment();

  options.refine = options.refine.value_or(options.preset == Preset::kDefault);
  options.alignment =
      options.alignment.value_or(options.start_from_truth ? Alignment::kNone : Alignment::kSim3);
  options.on_progress = nullptr;
  options.on_finishing = nullptr;
  options.on_glimpse = nullptr;
  options.cancelled = nullptr;
  return options;
}

void RequireSensorsFit(const SensorInput& sensors, const ReconstructOptions& options) {
  constexpr const char* kOwnWorld =
      "a start from the truth has its own world, so it takes no IMU or GPS";
  if (sensors.gps && options.start_from_truth) throw FileError(sensors.gps->Source(), kOwnWorld);
  if (!sensors.inertial) return;
  const Path& log = sensors.inertial->source;
  if (options.start_from_truth) throw FileError(log, kOwnWorld);
  if (options.preset == Preset::kPaper) throw FileError(log, "the paper's preset takes no IMU");
  if (options.order == Order::kAny)
    throw FileError(log, "an IMU needs the frames in the order of their times, and not in any");
}

MappingOptions ToMappingOptions(const ReconstructOptions& options, const CameraChoice& camera,
                                const SourceDescription& frames) {
  MappingOptions mapping;
  mapping.preset = options.preset;
  mapping.seed = options.seed;
  mapping.order = frames.is_video ? Order::kGiven : options.order;
  mapping.features.sift = options.opencv_sift ? SiftKind::kOpenCv : SiftKind::kNative;
  const RegistrationMethod method = MethodNamed(options.registration);
  if (method.LeavesPartsOut() && options.preset == Preset::kPaper)
    throw std::invalid_argument("the paper's preset has no parts to leave out");
  mapping.registration.baseline = method.baseline;
  mapping.registration.filter.parts = method.parts;
  mapping.refinement.enabled = options.refine == true;
  mapping.refinement.estimate_camera = mapping.refinement.enabled && !camera.is_calibrated;
  mapping.refinement.calibration = {.size = {frames.size.width, frames.size.height},
                                    .tag = frames.tag,
                                    .rig = camera.rig,
                                    .allow_other_sizes = true,
                                    .may_change_lens = !camera.is_lens_given,
                                    .readout = options.readout,
                                    .is_video = frames.is_video};
  return mapping;
}

}  // namespace ekfsfm
