#include "tools/cli/flags.h"

#include <gflags/gflags.h>

#include "io/calibration/calibration.h"
#include "io/calibration/camera_text.h"
#include "io/evaluation/robust_alignment.h"

DEFINE_string(out, "", "The folder for the result.");
DEFINE_bool(overwrite, false, "Replace an earlier result in that folder.");
DEFINE_string(camera, "", "A calibration file, or fx,fy,cx,cy[,k1,k2,p1,p2[,k3]].");
DEFINE_string(lens, "auto",
              "pinhole, fisheye or equirectangular. It also says what --camera holds.");
DEFINE_string(ground_truth, "", "True poses, such as of TUM, KITTI, EuRoC, COLMAP or nerfstudio.");
DEFINE_string(align, "", "How the estimate is fitted to the truth. The default is sim3.");
DEFINE_string(preset, "default", "'paper' is the method as published, with the authors' settings.");
DEFINE_string(registration, "ekfpnp",
              "ekfpnp, or to compare: epnp, mlpnp, ceppnp, rpnp, ppnp, dls, aspnp, opnp, sqpnp. "
              "To leave parts of the filter out: no-prior, no-learned-noise, no-point-covariances, "
              "no-robust-loss, plain.");
DEFINE_uint32(threads, 0, "How many threads to use. The default is every core.");
DEFINE_uint32(seed, 0, "For random choices. The same seed gives the same result.");
DEFINE_uint32(verbose, 0, "Log decisions: 1 for starts and loops, 2 for every frame.");

namespace ekfsfm {
namespace {

std::optional<Camera> CameraFlagNumbers(Lens lens) {
  std::error_code ignored;
  if (FLAGS_camera.empty() || std::filesystem::exists(FLAGS_camera, ignored)) return std::nullopt;
  try {
    return ParseCameraNumbers(FLAGS_camera, lens);
  } catch (const std::invalid_argument& error) {
    throw UsageError(std::string("--camera: ") + error.what());
  }
}

}  // namespace

Preset PresetFlag() {
  return Choose<Preset>("preset", FLAGS_preset,
                        {{"default", Preset::kDefault}, {"paper", Preset::kPaper}});
}

RegistrationMethod RegistrationFlag() {
  std::vector<std::pair<std::string_view, RegistrationMethod>> choices;
  for (const RegistrationMethod& method : RegistrationMethods())
    choices.emplace_back(method.flag, method);
  const RegistrationMethod method = Choose("registration", FLAGS_registration, choices);
  if (method.LeavesPartsOut() && PresetFlag() == Preset::kPaper)
    throw UsageError("--registration " + FLAGS_registration + " needs the default preset");
  return method;
}

std::optional<Alignment> AlignmentFlag() {
  if (FLAGS_align.empty()) return std::nullopt;
  const auto alignment = Choose<Alignment>("align", FLAGS_align,
                                           {{"sim3", Alignment::kSim3},
                                            {"se3", Alignment::kSe3},
                                            {"none", Alignment::kNone},
                                            {"robust", Alignment::kRobust}});
  if (alignment == Alignment::kRobust) RequireRobustAlignment();
  return alignment;
}

Capture::Options CameraFlag() {
  std::vector<std::pair<std::string_view, std::optional<Lens>>> lenses = {{"auto", std::nullopt}};
  for (const Lens lens : {Lens::kPinhole, Lens::kFisheye, Lens::kEquirectangular})
    lenses.emplace_back(ToString(lens), lens);
  const std::optional<Lens> lens = Choose("lens", FLAGS_lens, lenses);
  const std::optional<Camera> numbers = CameraFlagNumbers(lens.value_or(Lens::kPinhole));
  return {.camera = numbers, .calibration = numbers ? "" : FLAGS_camera, .lens = lens};
}

}  // namespace ekfsfm
