#include "io/run/camera_choice.h"

#include "io/calibration.h"

namespace ekfsfm {
namespace {

CameraChoice FromCalibration(const Calibration& calibration, std::string source, cv::Size size) {
  return {calibration.camera, std::move(source), true,
          CheckImageSize(calibration, size.width, size.height)};
}

}  // namespace

CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given) {
  const cv::Size size = frames.size;
  if (given.camera) return FromCalibration({*given.camera}, "--camera", size);
  if (!given.calibration.empty())
    return FromCalibration(ReadCalibration(given.calibration, frames.folder), "--camera", size);
  // A file that happens to lie beside a video need not be about it.
  const std::optional<Path> found = frames.is_video ? std::nullopt : FindCalibration(frames.folder);
  if (found) return FromCalibration(ReadCalibration(*found, frames.folder), found->string(), size);

  // The guess is a field of view of 53 degrees, between a phone's and a standard lens's.
  const double focal = frames.exif_focal_length.value_or(std::max(size.width, size.height));
  return {.camera = {.fx = focal,
                     .fy = focal,
                     .cx = (size.width - 1) / 2.0,
                     .cy = (size.height - 1) / 2.0},
          .source = frames.exif_focal_length ? "EXIF" : "a guess",
          .is_from_exif = frames.exif_focal_length.has_value()};
}

}  // namespace ekfsfm
