#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ekfsfm {

struct DateTime {
  // Since 1970. Without a zone, as if that were UTC. Nothing if the text is no date and time.
  std::optional<double> seconds = {};
  bool has_zone = false;
};

// ISO 8601, such as "2024-01-31T12:00:00.5+01:00", or as EXIF and spreadsheets vary it.
DateTime ParseDateTime(std::string_view text);

// For a message: a date and time, or seconds if it is too small for one.
std::string DescribeTime(double seconds);

}  // namespace ekfsfm
