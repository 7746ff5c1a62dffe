#pragma once

#include <span>

#include "io/calibration/calibration.h"

// What the forms of calibration share. `what` names the values in an error.
namespace ekfsfm {

// fx fy cx cy [k1 k2 p1 p2 [k3]].
std::optional<Camera> CameraFromList(std::span<const double> values);

// 3x3, 3x4 or 4x4, row by row. Nothing if it is no camera matrix. A transposed one counts pixels
// from `first_pixel_if_transposed`, which is 1 in MATLAB.
std::optional<Calibration> CameraFromMatrix(std::span<const double> values, const Path& path,
                                            int first_pixel_if_transposed = 1);

// In OpenCV's order. Throws for what is none, or is more than we can represent.
void SetDistortion(std::span<const double> values, std::string_view what, const Path& path,
                   Camera& camera);

// Whether these could be a width and a height.
bool IsImageSize(std::span<const double> values);
void SetImageSize(std::span<const double> values, std::string_view what, const Path& path,
                  Calibration& calibration);

[[noreturn]] void RefuseLens(std::string_view what, const Path& path);

}  // namespace ekfsfm
