#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gflags/gflags_declare.h>

#include <optional>

#include "ekfsfm/io/capture.h"
#include "ekfsfm/io/trajectory.h"
#include "ekfsfm/pose/ekfpnp.h"
#include "io/base/file.h"
#include "sfm/baselines/methods.h"
#include "tools/cli/command.h"

// The flags that several commands share.
DECLARE_string(out);
DECLARE_bool(overwrite);
DECLARE_string(camera);
DECLARE_string(ground_truth);
DECLARE_string(align);
DECLARE_string(preset);
DECLARE_string(registration);
DECLARE_uint32(threads);
DECLARE_uint32(seed);
DECLARE_uint32(verbose);

namespace ekfsfm {

// The value that a flag's text names, or a UsageError that lists the names.
template <typename Value>
Value Choose(std::string_view flag, std::string_view typed,
             const std::vector<std::pair<std::string_view, Value>>& choices) {
  std::vector<std::string_view> names;
  for (const auto& [name, value] : choices) {
    if (name == typed) return value;
    names.push_back(name);
  }
  throw UsageError(fmt::format("--{} is one of {}, not '{}'", flag, fmt::join(names, ", "), typed));
}

Preset PresetFlag();

RegistrationMethod RegistrationFlag();

// Nothing if the flag is not set.
std::optional<Alignment> AlignmentFlag();

// With what --camera and --lens say.
Capture::Options CameraFlag();

}  // namespace ekfsfm
