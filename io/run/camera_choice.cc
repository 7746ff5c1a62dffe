#include "io/run/camera_choice.h"

#include <fmt/format.h>

#include "io/calibration/calibration.h"

namespace ekfsfm {
namespace {

// A video with pixels that are not square is shown stretched, and may have been calibrated so.
void UndoDisplayStretch(const SourceDescription& frames, Calibration& calibration) {
  Camera& camera = calibration.camera;
  const double aspect = frames.pixel_aspect;
  if (std::abs(std::log(aspect)) < 0.05 ||
      std::abs(std::log(camera.fy / camera.fx)) > std::abs(std::log(aspect)) / 2)
    return;
  const double x_scale = frames.size.width / (2 * camera.cx + 1);
  const double y_scale = frames.size.height / (2 * camera.cy + 1);
  const auto miss = [&](double x, double y) {
    return std::hypot(x_scale / x - 1, y_scale / y - 1);
  };
  if (std::min(miss(1 / aspect, 1), miss(1, aspect)) >= miss(1, 1)) return;
  const bool is_widened = miss(1 / aspect, 1) < miss(1, aspect);
  const double scale = is_widened ? 1 / aspect : aspect;
  (is_widened ? camera.fx : camera.fy) *= scale;
  double& centre = is_widened ? camera.cx : camera.cy;
  centre = (centre + 0.5) * scale - 0.5;
  calibration.width = calibration.height = 0;
  calibration.warnings.push_back(fmt::format(
      "it is for the video as shown, and was converted to the {}x{} pixels that are stored",
      frames.size.width, frames.size.height));
}

CameraChoice FromCalibration(Calibration calibration, std::string source, const Path& file,
                             const SourceDescription& frames) {
  const cv::Size size = frames.size;
  UndoDisplayStretch(frames, calibration);
  if (const auto doubt =
          size.empty() ? std::nullopt : CheckImageSize(calibration, size.width, size.height))
    calibration.warnings.push_back(*doubt);
  for (std::string& warning : calibration.warnings)
    warning.insert(0, (file.empty() ? source : file.string()) + ": ");
  return {
      calibration.camera, std::move(source), true, std::move(calibration.warnings), false, file};
}

}  // namespace

CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given) {
  const cv::Size size = frames.size;
  const Shots shots{frames.is_video ? Path() : frames.folder, size.width, size.height,
                    frames.files};
  if (given.camera) return FromCalibration({*given.camera}, "--camera", {}, frames);
  if (!given.calibration.empty())
    return FromCalibration(ReadCalibration(given.calibration, shots), "--camera", given.calibration,
                           frames);
  // A file that happens to lie beside a video need not be about it.
  if (const std::optional<Path> found = frames.is_video ? std::nullopt : FindCalibration(shots))
    return FromCalibration(ReadCalibration(*found, shots), found->string(), *found, frames);

  // The guess is a field of view of 53 degrees, between a phone's and a standard lens's.
  const double focal = frames.exif_focal_length.value_or(
      std::max<double>(size.width, size.height / frames.pixel_aspect));
  return {.camera = {.fx = focal,
                     .fy = focal * frames.pixel_aspect,
                     .cx = (size.width - 1) / 2.0,
                     .cy = (size.height - 1) / 2.0},
          .source = frames.exif_focal_length ? "EXIF" : "a guess",
          .is_from_exif = frames.exif_focal_length.has_value()};
}

}  // namespace ekfsfm
