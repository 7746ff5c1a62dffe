#include "io/run/camera_choice.h"

#include <fmt/format.h>

#include "io/calibration/camera_text.h"
#include "io/calibration/image_size.h"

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
  if (calibration.camera.lens == Lens::kEquirectangular && !size.empty()) {
    // A sphere is the same at any resolution.
    calibration = {Camera::Equirectangular(size.width, size.height)};
  } else {
    UndoDisplayStretch(frames, calibration);
  }
  if (!size.empty())
    FitToImageSize(calibration, size.width, size.height, file.empty() ? Path(source) : file);
  for (std::string& warning : calibration.warnings)
    warning.insert(0, (file.empty() ? source : file.string()) + ": ");
  return {calibration.camera,
          std::move(source),
          true,
          std::move(calibration.warnings),
          false,
          file,
          false,
          std::move(calibration.of_shots)};
}

CameraChoice Guessed(const SourceDescription& frames, std::optional<Lens> lens) {
  const cv::Size size = frames.size;
  // A field of view of 53 degrees, between a phone's and a standard lens's, or of 160 for a
  // fisheye.
  const double side = std::max<double>(size.width, size.height / frames.pixel_aspect);
  const bool is_tagged = frames.tag.focal_length > 0 && lens != Lens::kFisheye;
  const double focal =
      is_tagged ? frames.tag.focal_length : side / (lens == Lens::kFisheye ? 2.8 : 1);
  return {.camera = {.fx = focal,
                     .fy = focal * frames.pixel_aspect,
                     .cx = (size.width - 1) / 2.0,
                     .cy = (size.height - 1) / 2.0,
                     .lens = lens.value_or(Lens::kPinhole)},
          .source = is_tagged ? "EXIF" : "a guess",
          .is_from_exif = is_tagged,
          .is_lens_given = lens.has_value()};
}

CameraChoice FirstThatApplies(const SourceDescription& frames, const Capture::Options& given) {
  const cv::Size size = frames.size;
  Shots shots{
      frames.is_video ? Path() : frames.folder, size.width,          size.height, frames.files,
      given.lens.value_or(Lens::kPinhole),      frames.camera_number};
  // A result of the same video names its frames.
  if (frames.is_video && !given.calibration.empty()) {
    shots.files.clear();
    for (int i = 0; i < frames.sequence_length; ++i) shots.files.emplace_back(VideoFrameName(i));
  }
  if (given.camera) return FromCalibration({*given.camera}, "--camera", {}, frames);
  if (!given.calibration.empty())
    return FromCalibration(ReadCalibration(given.calibration, shots), "--camera", given.calibration,
                           frames);
  const Camera sphere = Camera::Equirectangular(size.width, size.height);
  if (given.lens == Lens::kEquirectangular) return {sphere, "--lens", sphere.IsValid()};
  // A file that happens to lie beside a video need not be about it.
  if (const std::optional<Path> found = frames.is_video ? std::nullopt : FindCalibration(shots))
    return FromCalibration(ReadCalibration(*found, shots), found->string(), *found, frames);
  if (given.lens || frames.projection == Projection::kUnstated) return Guessed(frames, given.lens);
  if (frames.projection == Projection::kSphere) return {sphere, "metadata", true};
  throw FileError(
      frames.is_video ? frames.files[0] : frames.folder,
      "the metadata tells of a part of a sphere, a stereo pair or a cube map; convert it to one "
      "whole equirectangular sphere, or give --lens if the metadata is wrong");
}

}  // namespace

void GiveOwnCamera(const CameraChoice& choice, SourceFrame& frame) {
  if (const auto own = choice.of_frames.find(frame.index); own != choice.of_frames.end())
    frame.tag.camera = ScaledTo(own->second, frame.size.width, frame.size.height);
  // As another device's, it does not pass for the median camera.
  if (!frame.tag.camera) frame.tag.device = ~frame.tag.device & 0xFFFFFFFF;
}

CameraChoice ChooseCamera(const SourceDescription& frames, const Capture::Options& given) {
  CameraChoice choice = FirstThatApplies(frames, given);
  if (!given.lens || given.lens == choice.camera.lens) return choice;
  throw FileError(choice.file, fmt::format("its lens is {}, but --lens says {}",
                                           ToString(choice.camera.lens), ToString(*given.lens)));
}

}  // namespace ekfsfm
