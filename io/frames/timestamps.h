#pragma once

#include <utility>
#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

// TUM's rgb.txt or a EuRoC camera's data.csv: each image's path and time.
std::vector<std::pair<std::string, double>> ReadRgbList(const Path& path);

// For names such as 1305031102.175304.png, or in nanoseconds. Empty unless every name is one.
std::vector<double> TimesInNames(const std::vector<std::string>& names);

// A time for each image: from data.csv, rgb.txt or times.txt in the folder or the one above, or
// from the names. Empty if there is none, with a warning if a file was found but does not fit.
std::vector<double> FindTimestamps(const Path& folder, const std::vector<std::string>& names,
                                   std::vector<std::string>& warnings);

}  // namespace ekfsfm
