#include <gflags/gflags.h>

#include "tools/cli/flags.h"
#include "tools/reconstruct/job.h"

DEFINE_string(first, "", "The first image to use, or for a video the first frame's number.");
DEFINE_string(last, "", "The last one to use.");
DEFINE_uint32(stride, 1, "Use every Nth frame.");
DEFINE_string(init, "auto", "Start from the images alone, or from the first two true poses.");
DEFINE_string(refine, "",
              "Bundle adjustment and loop closure. Full, but none with --preset paper.");
DEFINE_string(sift, "native", "Our own SIFT, or OpenCV's as the reference.");
DEFINE_string(model_format, "binary", "Of the COLMAP model.");
DEFINE_bool(save_frames, false, "Also write the frames that the model names, into DIR/images.");

namespace ekfsfm {
namespace {

int RunReconstruct(const std::string& input) {
  ReconstructJob job{.input = input, .out = FLAGS_out, .overwrite = FLAGS_overwrite};
  if (FLAGS_stride < 1 || FLAGS_stride > kMaxFrames)
    throw UsageError("--stride is from 1 to a million");
  job.selection = {FLAGS_first, FLAGS_last, static_cast<int>(FLAGS_stride)};
  job.given_camera = CameraFlag;
  job.ground_truth = FLAGS_ground_truth;
  job.start_from_truth =
      Choose<bool>("init", FLAGS_init, {{"auto", false}, {"ground-truth", true}});
  if (job.start_from_truth && job.ground_truth.empty())
    throw UsageError("--init ground-truth needs --ground-truth");
  job.alignment = AlignmentFlag(job.start_from_truth ? Alignment::kNone : Alignment::kSim3);
  job.mapping.preset = PresetFlag();
  job.mapping.refinement.enabled =
      FLAGS_refine.empty()
          ? job.mapping.preset == Preset::kDefault
          : Choose<bool>("refine", FLAGS_refine, {{"full", true}, {"none", false}});
  job.mapping.registration.rival = RivalFlag();
  job.mapping.seed = FLAGS_seed;
  job.mapping.features.sift = Choose<SiftKind>(
      "sift", FLAGS_sift, {{"native", SiftKind::kNative}, {"opencv", SiftKind::kOpenCv}});
  job.registration_name = FLAGS_registration;
  job.model_format =
      Choose<ColmapFormat>("model-format", FLAGS_model_format,
                           {{"binary", ColmapFormat::kBinary}, {"text", ColmapFormat::kText}});
  job.save_frames = FLAGS_save_frames;
  return RunReconstruction(job);
}

}  // namespace

Command ReconstructCommand() {
  return {"reconstruct",
          "Turn an image folder or a video into points and a camera trajectory",
          "INPUT",
          "Without --camera, a K.txt, calib.txt or *_par.txt beside the images is used.\nFailing "
          "that, the focal length and radial distortion are estimated.",
          "ekfsfm reconstruct walk.mp4 --out walk --save-frames",
          {{"out", "DIR", true},
           {"overwrite"},
           {"camera", "FILE|NUMBERS"},
           {"first", "NAME"},
           {"last", "NAME"},
           {"stride", "N"},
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
           {"threads", "N"},
           {"seed", "N"},
           {"verbose", "N"}},
          RunReconstruct};
}

}  // namespace ekfsfm
