#include "io/run/camera_choice.h"

#include <fmt/format.h>

#include "io/calibration/calibration.h"

namespace ekfsfm {
namespace {

CameraChoice FromCalibration(Calibration calibration, std::string source, const Path& file,
                             cv::Size size) {
  if (const auto doubt =
          size.empty() ? std::nullopt : CheckImageSize(calibration, size.width, size.height))
    calibration.warnings.push_back(*doubt);
  for (std::string& warning : calibration.warnings)
    warning.insert(0, (file.empty() ? source : file.string()) + ": ");
  return {calibration.camera, std::move(source), true, std::move(calibration.warnings)};
}

}  // namespace

CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given) {
  const cv::Size size = frames.size;
  const Shots shots{frames.is_video ? Path() : frames.folder, size.width, size.height,
                    frames.files};
  if (given.camera) return FromCalibration({*given.camera}, "--camera", {}, size);
  if (!given.calibration.empty())
    return FromCalibration(ReadCalibration(given.calibration, shots), "--camera", given.calibration,
                           size);
  // A file that happens to lie beside a video need not be about it.
  if (const std::optional<Path> found = frames.is_video ? std::nullopt : FindCalibration(shots))
    return FromCalibration(ReadCalibration(*found, shots), found->string(), *found, size);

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
