#include "tools/cli/capture_flags.h"

#include <gflags/gflags.h>

#include <cmath>

#include "io/text/text_table.h"

DEFINE_string(first, "", "The first image to use, or for a video the first frame's number.");
DEFINE_string(last, "", "The last one to use.");
DEFINE_uint32(stride, 1, "Use every Nth frame.");
DEFINE_string(masks, "", "Zero where frames are to be ignored: DIR/NAME.png, or one for all.");
DEFINE_string(rig, "auto",
              "A root's cameras as a rig, the first one alone, or the file with the mounts.");
DEFINE_string(model_format, "binary", "Of the COLMAP model.");
DEFINE_bool(save_frames, false, "Also write the frames that the model names, into DIR/images.");
DEFINE_string(shutter, "auto", "Estimate a video's readout time, or take it as zero or as given.");
DEFINE_string(live, "auto",
              "Print each pose at once, with mapping behind it. On for a stream unless set.");

namespace ekfsfm {

Capture::Options CaptureFlags() {
  if (FLAGS_stride < 1 || FLAGS_stride > kMaxFrames)
    throw UsageError("--stride is from 1 to a million");
  Capture::Options options = CameraFlag();
  options.first = FLAGS_first;
  options.last = FLAGS_last;
  options.stride = static_cast<int>(FLAGS_stride);
  options.masks = FLAGS_masks;
  if (FLAGS_rig != "auto")
    options.rig = FLAGS_rig == "none" ? std::nullopt : std::optional<Path>(FLAGS_rig);
  return options;
}

std::optional<double> ReadoutFlag() {
  if (FLAGS_shutter == "auto") return std::nullopt;
  const std::optional<double> readout =
      FLAGS_shutter == "global" ? 0.0 : ParseNumber(FLAGS_shutter);
  if (!readout || !std::isfinite(*readout))
    throw UsageError("--shutter is auto, global or a readout time, not '" + FLAGS_shutter + "'");
  return readout;
}

std::optional<bool> LiveFlag() {
  return Choose<std::optional<bool>>("live", FLAGS_live,
                                     {{"auto", std::nullopt}, {"on", true}, {"off", false}});
}

WriteOptions WriteFlags() {
  return {FLAGS_overwrite,
          Choose<ColmapFormat>("model-format", FLAGS_model_format,
                               {{"binary", ColmapFormat::kBinary}, {"text", ColmapFormat::kText}})};
}

}  // namespace ekfsfm
