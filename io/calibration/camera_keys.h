#pragma once

#include <optional>

#include "ekfsfm/pose/camera.h"
#include "io/text/entries.h"

namespace ekfsfm {

// What a key means to a camera, in whichever program's spelling.
enum class CameraKey {
  kMatrix,
  kIntrinsics,  // fx fy cx cy.
  kFx,
  kFy,
  kFocalLength,  // For both axes.
  kFieldOfViewX,
  kFieldOfViewY,
  kCx,
  kCy,
  kPrincipalPoint,
  kDistortion,
  kK1,
  kK2,
  kP1,
  kP2,
  kK3,
  kK4,
  kK5,
  kK6,
  kMatlabRadial,
  kMatlabTangential,
  kWidth,
  kHeight,
  kSize,
  kModel,
  kIsFisheye,
  kIsEquirectangular,
  kMustBeZero,  // A term or a switch of a lens that we cannot represent.
  kIrrelevant,
  kUnknown,
};

struct PlacedKey {
  CameraKey meaning;
  // Whose it is, as plain keys from the outermost. Empty at the top of the file.
  std::vector<std::string> owner;
};

PlacedKey PlaceKey(const Entry& entry);

// The lens that a camera or distortion model of this name has, if it is one of ours.
std::optional<Lens> LensNamed(const std::string& name);
// Whether it is known not to be.
bool IsOtherLensModel(const std::string& name);

}  // namespace ekfsfm
