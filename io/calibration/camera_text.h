#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// As --lens and summary.json have them.
std::string_view ToString(Lens lens);
std::string_view ToString(Shutter::Kind kind);

// All its numbers.
std::string DescribeCamera(const Camera& camera);

// Its focal length and whatever else was estimated, each with its standard deviation.
std::string DescribeEstimate(const SceneCamera& camera);

// Nothing unless it rolls. Its times are seconds, or else frames.
std::optional<std::string> DescribeShutter(const Shutter& shutter, bool is_in_seconds);

}  // namespace ekfsfm
