#include <gflags/gflags.h>

#include <cmath>

#include "io/text/text_table.h"
#include "tools/cli/flags.h"
#include "tools/cli/reconstruct_on_console.h"

DEFINE_string(first, "", "The first image to use, or for a video the first frame's number.");
DEFINE_string(last, "", "The last one to use.");
DEFINE_uint32(stride, 1, "Use every Nth frame.");
DEFINE_string(masks, "", "Zero where frames are to be ignored: DIR/NAME.png, or one for all.");
DEFINE_string(order, "auto", "Of a folder's images: follow the given one, find one, or decide.");
DEFINE_string(init, "auto", "Start from the images alone, or from the first two true poses.");
DEFINE_string(refine, "",
              "Bundle adjustment and loop closure. Full, but none with --preset paper.");
DEFINE_string(sift, "native", "Our own SIFT, or OpenCV's as the reference.");
DEFINE_string(model_format, "binary", "Of the COLMAP model.");
DEFINE_bool(save_frames, false, "Also write the frames that the model names, into DIR/images.");
DEFINE_bool(save_pinhole, false, "Also write undistorted views and their model, into DIR/pinhole.");
DEFINE_string(shutter, "auto", "Estimate a video's readout time, or take it as zero or as given.");

DEFINE_string(live, "auto",
              "Print each pose at once, with mapping behind it. On for a stream unless set.");

DEFINE_string(imu, "", "Gyroscope and accelerometer samples: a file, or those of the input.");
DEFINE_string(gps, "", "GPS fixes: a GPX or CSV file, or those of the input, such as in EXIF.");

namespace ekfsfm {
namespace {

std::optional<Path> SensorFromFlag(const std::string& value) {
  if (value.empty()) return std::nullopt;
  return value == "auto" ? Path() : Path(value);
}

Capture::Options CaptureFromFlags() {
  if (FLAGS_stride < 1 || FLAGS_stride > kMaxFrames)
    throw UsageError("--stride is from 1 to a million");
  Capture::Options options = CameraFlag();
  options.first = FLAGS_first;
  options.last = FLAGS_last;
  options.stride = static_cast<int>(FLAGS_stride);
  options.masks = FLAGS_masks;
  options.imu = SensorFromFlag(FLAGS_imu);
  options.gps = SensorFromFlag(FLAGS_gps);
  return options;
}

std::optional<double> ReadoutFromFlags() {
  if (FLAGS_shutter == "auto") return std::nullopt;
  const std::optional<double> readout =
      FLAGS_shutter == "global" ? 0.0 : ParseNumber(FLAGS_shutter);
  if (!readout || !std::isfinite(*readout))
    throw UsageError("--shutter is auto, global or a readout time, not '" + FLAGS_shutter + "'");
  return readout;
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
  if (RivalFlag() != nullptr) options.registration = FLAGS_registration;
  options.opencv_sift = Choose<bool>("sift", FLAGS_sift, {{"native", false}, {"opencv", true}});
  options.seed = FLAGS_seed;
  options.out = FLAGS_out;
  options.write.overwrite = FLAGS_overwrite;
  options.write.model_format =
      Choose<ColmapFormat>("model-format", FLAGS_model_format,
                           {{"binary", ColmapFormat::kBinary}, {"text", ColmapFormat::kText}});
  options.save_frames = FLAGS_save_frames;
  options.save_pinhole_views = FLAGS_save_pinhole;
  options.readout = ReadoutFromFlags();
  options.live = Choose<std::optional<bool>>(
      "live", FLAGS_live, {{"auto", std::nullopt}, {"on", true}, {"off", false}});
  return options;
}

int RunReconstruct(const std::string& input) {
  const ReconstructOptions options = OptionsFromFlags();
  return ReconstructOnConsole(Capture(input, CaptureFromFlags()), options);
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
           {"shutter", "auto|global|SECONDS"},
           {"imu", "auto|FILE"},
           {"gps", "auto|FILE"},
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
           {"threads", "N"},
           {"seed", "N"},
           {"verbose", "N"}},
          RunReconstruct};
}

}  // namespace ekfsfm
