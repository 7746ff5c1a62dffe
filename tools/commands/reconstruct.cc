#include <gflags/gflags.h>

#include "tools/cli/capture_flags.h"
#include "tools/cli/dense_flags.h"
#include "tools/cli/run_on_console.h"
#include "tools/cli/world_flags.h"

DEFINE_string(order, "auto", "Of a folder's images: follow the given one, find one, or decide.");
DEFINE_string(init, "auto", "Start from the images alone, or from the first two true poses.");
DEFINE_string(refine, "",
              "Bundle adjustment and loop closure. Full, but none with --preset paper.");
DEFINE_string(sift, "native", "Our own SIFT, or OpenCV's as the reference.");
DEFINE_bool(save_pinhole, false, "Also write undistorted views and their model, into DIR/pinhole.");
DEFINE_bool(save_map, false, "Also write the map, for 'localize' and 'merge', as DIR/map.sqlite.");

DEFINE_string(imu, "", "Gyroscope and accelerometer samples: a file, or those of the input.");
DEFINE_string(gps, "",
              "GPS fixes: a GPX, CSV or SRT file, or those of the input, such as in EXIF.");

namespace ekfsfm {
namespace {

std::optional<Path> SensorFromFlag(const std::string& value) {
  if (value.empty()) return std::nullopt;
  return value == "auto" ? Path() : Path(value);
}

Capture::Options CaptureFromFlags() {
  Capture::Options options = CaptureFlags();
  options.imu = SensorFromFlag(FLAGS_imu);
  options.gps = SensorFromFlag(FLAGS_gps);
  return options;
}

ReconstructOptions OptionsFromFlags() {
  ReconstructOptions options;
  options.ground_truth = FLAGS_ground_truth;
  options.start_from_truth =
      Choose<bool>("init", FLAGS_init, {{"auto", false}, {"ground-truth", true}});
  if (options.start_from_truth && options.ground_truth.empty())
    throw UsageError("--init ground-truth needs --ground-truth");
  options.alignment = AlignmentFlag();
  options.preset = PresetFlag();
  if (!FLAGS_refine.empty())
    options.refine = Choose<bool>("refine", FLAGS_refine, {{"full", true}, {"none", false}});
  options.order =
      Choose<Order>("order", FLAGS_order,
                    {{"auto", Order::kAuto}, {"given", Order::kGiven}, {"any", Order::kAny}});
  options.registration = RegistrationFlag().flag;
  options.opencv_sift = Choose<bool>("sift", FLAGS_sift, {{"native", false}, {"opencv", true}});
  options.seed = FLAGS_seed;
  options.out = FLAGS_out;
  options.write = WriteFlags();
  options.save_frames = FLAGS_save_frames;
  options.save_pinhole_views = FLAGS_save_pinhole;
  options.save_map = FLAGS_save_map;
  options.readout = ReadoutFlag();
  options.live = LiveFlag();
  options.world = WorldFlags();
  options.dense = DenseFlags(false);
  if (FLAGS_gps.empty() && options.world.control.empty() &&
      !(options.world.check.empty() && options.world.crs.empty()))
    throw UsageError("--check and --crs need --control or --gps");
  return options;
}

int RunReconstruct(const std::vector<std::string>& operands) {
  const ReconstructOptions options = OptionsFromFlags();
  return ReconstructOnConsole(Capture(operands[0], CaptureFromFlags()), options);
}

}  // namespace

Command ReconstructCommand() {
  return {"reconstruct",
          "Turn an image folder or a video into points and a camera trajectory",
          "INPUT",
          "INPUT may also be a camera such as /dev/video0, or - for a stream on standard input.\n"
          "Without --camera, a K.txt, calib.txt, *_par.txt or sensor.yaml beside the images is "
          "used.\nFailing that, the lens and its intrinsics are estimated.",
          "ekfsfm reconstruct walk.mp4 --out walk --save-frames",
          {{"out", "DIR", true},
           {"overwrite"},
           {"camera", "FILE|NUMBERS"},
           {"lens", "auto|LENS"},
           {"rig", "auto|none|FILE"},
           {"shutter", "auto|global|SECONDS"},
           {"imu", "auto|FILE"},
           {"gps", "auto|FILE"},
           {"control", "FILE"},
           {"check", "FILE"},
           {"crs", "CRS"},
           {"marker-size", "METRES"},
           {"upright"},
           {"dense"},
           {"mesh"},
           {"detail", "FACTOR"},
           {"crop", "auto|none"},
           {"watertight"},
           {"first", "NAME"},
           {"last", "NAME"},
           {"stride", "N"},
           {"masks", "DIR|FILE"},
           {"order", "auto|given|any"},
           {"live", "auto|on|off"},
           {"ground-truth", "PATH"},
           {"align", "sim3|se3|none|robust", false,
            "How the result is fitted to the truth: sim3, but none with --init ground-truth."},
           {"init", "auto|ground-truth"},
           {"preset", "default|paper"},
           {"refine", "full|none"},
           {"registration", "METHOD"},
           {"sift", "native|opencv"},
           {"model-format", "binary|text"},
           {"save-frames"},
           {"save-pinhole"},
           {"save-map"},
           {"threads", "N"},
           {"seed", "N"},
           {"verbose", "N"}},
          RunReconstruct};
}

}  // namespace ekfsfm
