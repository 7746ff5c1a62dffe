#pragma once

#include "ekfsfm/io/result.h"
#include "tools/cli/flags.h"

// The flags of the commands that turn a capture or its maps into a result.
DECLARE_bool(save_frames);
DECLARE_string(masks);

namespace ekfsfm {

// CameraFlag(), with the part of the input and its masks.
Capture::Options CaptureFlags();

// These two give nothing for 'auto'.
std::optional<double> ReadoutFlag();
std::optional<bool> LiveFlag();

WriteOptions WriteFlags();

}  // namespace ekfsfm
