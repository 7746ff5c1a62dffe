#pragma once

#include <span>

#include "io/calibration/calibration.h"

// What the forms of calibration share. `what` names the values in an error.
namespace ekfsfm {

// fx fy cx cy and perhaps the lens's coefficients, or a sphere's width and height.
std::optional<Camera> CameraFromList(std::span<const double> values, Lens lens);

// 3x3, 3x4 or 4x4, row by row. Nothing if it is no camera matrix. A transposed one counts pixels
// from `first_pixel_if_transposed`, which is 1 in MATLAB.
std::optional<Calibration> CameraFromMatrix(std::span<const double> values, const Path& path,
                                            int first_pixel_if_transposed = 1);

// In OpenCV's order for the camera's lens. Throws for what is none, or is more than we can
// represent.
void SetDistortion(std::span<const double> values, std::string_view what, const Path& path,
                   Camera& camera);

// Whether these could be a width and a height.
bool IsImageSize(std::span<const double> values);
void SetImageSize(std::span<const double> values, std::string_view what, const Path& path,
                  Calibration& calibration);

Calibration SphereOfSize(std::span<const double> size, const Path& path);

[[noreturn]] void RefuseLens(std::string_view what, const Path& path);

}  // namespace ekfsfm
