#pragma once

namespace ekfsfm {

// Why an IMU cannot be used.
struct ImuFault {
  enum class Kind {
    kTooShort,       // Too few placed frames have samples.
    kTooFewTurns,    // The motion does not show how it is mounted.
    kStabilised,     // The picture turns more smoothly than the gyroscope.
    kMirrored,       // Its axes are left-handed.
    kOtherGain,      // The gyroscope reads `figure` times the images' rate.
    kOtherRotation,  // It leaves this share of the rotation unexplained.
    kNoGravity,      // The accelerometer reads about `figure`.
    kReversed,       // The accelerometer has the wrong sign.
    kOtherAcceleration,
    kBendsModel,  // Even with `figure` times its noise.
  };

  // As against a motion that says too little.
  [[nodiscard]] bool IsDisagreement() const {
    return kind != Kind::kTooShort && kind != Kind::kTooFewTurns;
  }

  Kind kind = Kind::kTooShort;
  double figure = 0;
};

}  // namespace ekfsfm
